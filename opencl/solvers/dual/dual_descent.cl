// Descent on the dual problem with a constant step: projected (Zhu's GPCL) or, with the option
// SEMI_IMPLICIT, Chambolle's (Zhu, equation 3.6).

#include "loops/sweep.cl"
#include "regularizers/regularizer.cl"

INLINE void take_semi_implicit_step(__global real *q, __global const real *u, site_t site, real step_size, real weight)
{
    vec slope[TERMS];
    apply_K(slope, u, site);
    UNROLLED(group, TERMS / TERMS_PER_NORM) {
        const int first = group * TERMS_PER_NORM;
        const vec damping = weight / (weight + TINY + step_size * norm(slope + first, TERMS_PER_NORM));
        UNROLLED(i, TERMS_PER_NORM)
            put(q, site, first + i, (get(q, site, first + i) + step_size * slope[first + i]) * damping);
    }
}

__kernel void dual_descent(__constant grid_t *layout, SWEEP_ARGUMENTS, __global real *u, __global real *q,
                           __global const real *f, __global const parameters_t *by_image)
{
    const grid_t grid = *layout;
    FOR_EACH_STAGE(stage, layer, grid) {
        if (stage % 2 == 0) {
            const parameters_t parameters = by_image[image_of(grid, layer)];
            const real step_size = steps[stage / 2];
#ifdef SEMI_IMPLICIT
            FOR_EACH_SITE(site, grid, layer) take_semi_implicit_step(q, u, site, step_size, parameters.weight);
#else
            FOR_EACH_SITE(site, grid, layer) take_dual_step(q, u, site, step_size, parameters);
#endif
        } else {
            FOR_EACH_SITE(site, grid, layer) UNROLLED(channel, CHANNELS)
                put(u, site, channel, get(f, site, channel) + minus_adjoint_K(q, site, channel));
        }
    }
}
