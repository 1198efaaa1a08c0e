// Chambolle and Pock's primal-dual method (2011), relaxed, for any data term and regulariser.

#define HOT
#include "loops/sweep.cl"
#include "solvers/steps.cl"

// `x_bar` is the extrapolated x. Each stage has a step, the root of tau * sigma, and a relaxation.
// `ratios` has the root of tau / sigma for each image.
__kernel void chambolle_pock(__constant grid_t *layout, SWEEP_ARGUMENTS, __global real *x,
                             __global real *x_bar, __global real *q, __global const real *f,
                             __global const parameters_t *by_image, __global const real *ratios,
                             const real low, const real high)
{
    const grid_t grid = *layout;
    FOR_EACH_STAGE(stage, layer, grid) {
        const real step_size = steps[2 * stage], overshoot = steps[2 * stage + 1] - 1;
        const real ratio = ratios[image_of(grid, layer)];
        if (stage % 2 == 0) {
            const parameters_t parameters = by_image[image_of(grid, layer)];
            FOR_EACH_SITE(site, grid, layer) relaxed_dual_step(q, x_bar, site, step_size / ratio, overshoot, parameters);
        } else {
            FOR_EACH_SITE(site, grid, layer) relaxed_primal_step(x, x_bar, q, f, site, step_size * ratio, overshoot, low, high);
        }
    }
}
