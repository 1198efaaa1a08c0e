// Block coordinate descent on the dual problem (Zhu, chapter 5), colour by colour. The image
// u = f + div q is kept up to date.

#include "loops/colours.cl"
#include "loops/sweep.cl"
#include "solvers/ball.cl"

__kernel void bcd(__constant grid_t *layout, SWEEP_ARGUMENTS, __global real *u, __global real *q,
                  __global const real *weights)
{
    const grid_t grid = *layout;
    FOR_EACH_STAGE(stage, layer, grid) {
        const real weight = weights[image_of(grid, layer)];
        FOR_EACH_SITE_OF_COLOUR(site, grid, layer, stage % COLOURS) {
            block_t block = get_block(u, site, 0);
            vec old[DIMS], best[DIMS];
            UNROLLED(k, DIMS) old[k] = get_first(q, site, k);
#if defined(ANISOTROPIC_TV) || DIMS == 1
            UNROLLED(k, DIMS) {
                const real step = 1 / (2 * site.scale[k] * site.scale[k]);
                best[k] = clipped(old[k] + step * rise(block, site, k), -weight, weight);
                block = with_flow(block, site, k, best[k] - old[k]);
            }
#else
            vec slope[DIMS];
            UNROLLED(k, DIMS) block = with_flow(block, site, k, -old[k]);
            UNROLLED(k, DIMS) slope[k] = rise(block, site, k);
            best_in_ball(best, slope, site, weight);
            UNROLLED(k, DIMS) block = with_flow(block, site, k, best[k]);
#endif
            UNROLLED(k, DIMS) put_first(q, site, k, best[k]);
            put_block(u, site, 0, block);
        }
    }
}
