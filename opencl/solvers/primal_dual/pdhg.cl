// Zhu's primal-dual hybrid gradient method (2008), with q = weight * x as the dual field.

#define HOT
#define IN_PAIRS
#define MAY_BE_WIDE
#include "loops/sweep.cl"
#include "regularizers/regularizer.cl"

// With WITH_OPERATOR, `f` holds the data term's gradient, H'(Hu - f).
#ifdef WITH_OPERATOR
#define MINUS_GRADIENT(u, f) (-(f))
#else
#define MINUS_GRADIENT(u, f) ((f) - (u))
#endif

// Equations (3.12), or (3.30); the steps are tau and theta.
WIDE __kernel void pdhg(__constant grid_t *layout, SWEEP_ARGUMENTS, __global real *u, __global real *q,
                   __global const real *f, __global const parameters_t *by_image,
                   const real low, const real high)
{
    const grid_t grid = *layout;
    FOR_EACH_STAGE(stage, layer, grid) {
        const real step_size = steps[stage];
        if (stage % 2 == 0) {
            const parameters_t parameters = by_image[image_of(grid, layer)];
            FOR_EACH_SITE(site, grid, layer) take_dual_step(q, u, site, step_size, parameters);
        } else {
            FOR_EACH_SITE(site, grid, layer) UNROLLED(channel, CHANNELS) {
                const vec now = get(u, site, channel);
                const vec direction = MINUS_GRADIENT(now, get(f, site, channel)) + minus_adjoint_K(q, site, channel);
                put(u, site, channel, clipped(now + step_size * direction, low, high));
            }
        }
    }
}
