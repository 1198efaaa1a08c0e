// The dual step of a data term behind an operator, on its own.

#include "solvers/steps.cl"

// `predicted` is Hx. Each image's step is `step_size` over its entry in `ratios`.
__kernel void data_dual_step(__constant grid_t *layout, __global real *y, __global const real *predicted,
                  __global const real *f, const real background, __global const real *ratios, const real step_size,
                  const real overshoot)
{
    const grid_t grid = *layout;
    const real sigma = step_size / ratios[image_of(grid, THIS_LAYER)];
    FOR_EACH_SITE(site, grid, THIS_LAYER) relaxed_data_dual_step(y, get(predicted, site, 0) + background, f, site, sigma, overshoot);
}
