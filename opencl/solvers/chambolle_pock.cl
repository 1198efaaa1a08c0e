// Chambolle and Pock's primal-dual method (2011), relaxed, for any data term and regulariser.

#include "loops/sweep.cl"
#include "solvers/relaxed.cl"

// `ahead` is the extrapolated x. Each stage has a step and a relaxation; an image's pace
// multiplies its primal step and divides its dual one.
__kernel void chambolle_pock(__constant grid_t *layout, SWEEP_ARGUMENTS, __global real *x,
                             __global real *ahead, __global real *q, __global const real *f,
                             __global const strength_t *strengths, __global const real *paces,
                             const real low, const real high)
{
    const grid_t grid = *layout;
    FOR_EACH_STAGE(stage, layer, grid) {
        const real step = steps[2 * stage], overshoot = steps[2 * stage + 1] - 1;
        const real pace = paces[image_of(grid, layer)];
        if (stage % 2 == 0) {
            const strength_t strength = strengths[image_of(grid, layer)];
            FOR_EACH_SITE(site, grid, layer) relaxed_ascent(q, ahead, site, step / pace, overshoot, strength);
        } else {
            FOR_EACH_SITE(site, grid, layer) relaxed_descent(x, ahead, q, f, site, step * pace, overshoot, low, high);
        }
    }
}
