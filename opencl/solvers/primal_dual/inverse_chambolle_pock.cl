// Chambolle and Pock's method behind a blur or a projector, where the data term has a dual field y of its own.

#define HOT
#include "loops/operator_sweep.cl"
#include "solvers/steps.cl"

// As in chambolle_pock.cl. The step of y is `data_share` times that of q.
__kernel void inverse_chambolle_pock(__constant grid_t *layout, SWEEP_ARGUMENTS, OPERATOR_ARGUMENTS, __global real *x,
                                     __global real *x_bar, __global real *q, __global real *y, __global const real *f,
                                     const real background, __global const parameters_t *by_image,
                                     __global const real *ratios, const real data_share, const real low, const real high)
{
    const grid_t grid = *layout;
    FOR_EACH_WIDE_STAGE(stage, layer, grid, reach) {
        const real step_size = steps[2 * stage], overshoot = steps[2 * stage + 1] - 1;
        const real ratio = ratios[image_of(grid, layer)];
        APPLY_OPERATOR(grid, layer, stage, x_bar, y);
        if (stage % 2 == 0) {
            const parameters_t parameters = by_image[image_of(grid, layer)];
            FOR_EACH_SITE(site, grid, layer) {
                IF_ON_ONE_GRID(relaxed_data_dual_step(y, get(applied, site, 0) + background, f, site, data_share * step_size / ratio, overshoot));
                relaxed_dual_step(q, x_bar, site, step_size / ratio, overshoot, parameters);
            }
        } else {
            FOR_EACH_SITE(site, grid, layer)
                relaxed_primal_step(x, x_bar, q, applied, site, step_size * ratio, overshoot, low, high);
        }
    }
}
