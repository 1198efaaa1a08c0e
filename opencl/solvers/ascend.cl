// The dual half-step on its own, for methods whose primal step needs sums over the whole image.

#include "terms/regularizer.cl"

__kernel void dual_step(__constant grid_t *layout, __global real *q, __global const real *x,
                        __global const real *weights, __global const real *steps)
{
    const grid_t grid = *layout;
    const real weight = weights[image_of(grid, THIS_LAYER)], step = steps[image_of(grid, THIS_LAYER)];
    FOR_EACH_SITE(site, grid, THIS_LAYER) ascend(q, x, site, step, weight);
}
