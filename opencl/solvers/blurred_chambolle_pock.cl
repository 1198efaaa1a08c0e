// Chambolle and Pock's method behind a blur or a projector, where the data term has a dual field y of its own.

#include "loops/blurred_sweep.cl"
#include "solvers/relaxed.cl"

// As in chambolle_pock.cl. The step of y is `data_share` times that of q.
__kernel void blurred_chambolle_pock(__constant grid_t *layout, SWEEP_ARGUMENTS, BLUR_ARGUMENTS, __global real *x,
                                     __global real *ahead, __global real *q, __global real *y, __global const real *f,
                                     const real background, __global const strength_t *strengths,
                                     __global const real *paces, const real data_share, const real low, const real high)
{
    const grid_t grid = *layout;
    FOR_EACH_WIDE_STAGE(stage, layer, grid, reach) {
        const real step = steps[2 * stage], overshoot = steps[2 * stage + 1] - 1;
        const real pace = paces[image_of(grid, layer)];
        BLUR_LAYER(grid, layer, stage, ahead, y);
        if (stage % 2 == 0) {
            const strength_t strength = strengths[image_of(grid, layer)];
            FOR_EACH_SITE(site, grid, layer) {
                IF_ON_ONE_GRID(relaxed_fit(y, get(blurred, site, 0) + background, f, site, data_share * step / pace, overshoot));
                relaxed_ascent(q, ahead, site, step / pace, overshoot, strength);
            }
        } else {
            FOR_EACH_SITE(site, grid, layer)
                relaxed_descent(x, ahead, q, blurred, site, step * pace, overshoot, low, high);
        }
    }
}
