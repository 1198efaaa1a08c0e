// Block coordinate descent on the dual problem (Zhu, chapter 5). The image u = f + div q is kept up
// to date. With the option SEPARABLE a block is one edge; otherwise all edges ahead of a sample.

#include "loops/edges.cl"
#include "loops/sweep.cl"
#include "solvers/dual/ball.cl"

INLINE void descend_on_edge(__global real *u, __global real *q, site_t site, int axis, real weight)
{
    const pair_t ends = get_ends(u, site, axis, 0);
    const real step_size = 1 / (2 * site.scale[axis] * site.scale[axis]);
    const vec old = get_on_edge(q, site, axis, axis);
    const vec best = clipped(old + step_size * rise(ends, site, axis), -weight, weight);
    put_on_edge(q, site, axis, axis, best);
    put_ends(u, site, axis, 0, ends, best - old);
}

INLINE void descend_in_ball(__global real *u, __global real *q, site_t site, real weight)
{
    const pair_t in_row = get_pair(u, site, 0);
    vec here = in_row.first, ahead[DIMS], slope[DIMS], old[DIMS], best[DIMS];
    UNROLLED(k, DIMS) {
        ahead[k] = k ? get_first(u, moved_by(site, site.next[k]), 0) : in_row.second;
        slope[k] = (ahead[k] - here) * site.ahead[k];
        old[k] = get_first(q, site, k);
    }
    best_in_ball(best, old, slope, site, weight);
    UNROLLED(k, DIMS) {
        const vec flow = (best[k] - old[k]) * site.ahead[k];
        here += flow;
        ahead[k] -= flow;
        put_first(q, site, k, best[k]);
        if (k && site.next[k]) put_first(u, moved_by(site, site.next[k]), 0, ahead[k]);
    }
    put_pair(u, site, 0, here, ahead[0]);
}

__kernel void bcd(__constant grid_t *layout, SWEEP_ARGUMENTS, __global real *u, __global real *q,
                  __global const real *weights)
{
    const grid_t grid = *layout;
    FOR_EACH_STAGE(stage, layer, grid) {
        const real weight = weights[image_of(grid, layer)];
#ifdef SEPARABLE
        FOR_EACH_EDGE(site, axis, grid, layer, stage % PHASES) descend_on_edge(u, q, site, axis, weight);
#else
        FOR_EACH_SITE_OF_COLOUR(site, grid, layer, stage % COLOURS) descend_in_ball(u, q, site, weight);
#endif
    }
}
