// The dual step of a data term behind a blur, on its own.

#include "solvers/relaxed.cl"

// `predicted` is Hx. Each image's step is `step` over its pace.
__kernel void fit(__constant grid_t *layout, __global real *y, __global const real *predicted,
                  __global const real *f, const real background, __global const real *paces, const real step,
                  const real overshoot)
{
    const grid_t grid = *layout;
    const real sigma = step / paces[image_of(grid, THIS_LAYER)];
    FOR_EACH_SITE(site, grid, THIS_LAYER) relaxed_fit(y, get(predicted, site, 0) + background, f, site, sigma, overshoot);
}
