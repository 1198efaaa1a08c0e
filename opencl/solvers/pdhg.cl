// Zhu's primal-dual hybrid gradient method (2008), with q = weight * x as the dual field.

#include "loops/sweep.cl"
#include "regularizers/regularizer.cl"

// With BLURRED, `f` holds the data term's gradient, H'(Hu - f).
#ifdef BLURRED
#define RESTORING(u, f) (-(f))
#else
#define RESTORING(u, f) ((f) - (u))
#endif

// Equations (3.12), or (3.30); the steps are tau and theta.
__kernel void pdhg(__constant grid_t *layout, SWEEP_ARGUMENTS, __global real *u, __global real *q,
                   __global const real *f, __global const strength_t *strengths,
                   const real low, const real high)
{
    const grid_t grid = *layout;
    FOR_EACH_STAGE(stage, layer, grid) {
        const real step = steps[stage];
        if (stage % 2 == 0) {
            const strength_t strength = strengths[image_of(grid, layer)];
            FOR_EACH_SITE(site, grid, layer) ascend(q, u, site, step, strength);
        } else {
            FOR_EACH_SITE(site, grid, layer) UNROLLED(channel, CHANNELS) {
                const vec now = get(u, site, channel);
                const vec slope = RESTORING(now, get(f, site, channel)) + pull(q, site, channel);
                put(u, site, channel, clipped(now + step * slope, low, high));
            }
        }
    }
}
