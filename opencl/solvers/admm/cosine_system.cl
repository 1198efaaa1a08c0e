// The linear system of ADMM among cosines. The twin of solvers/admm/_cosine_system.py.

#include "operators/gains.cl"

// With L for the Laplacian, the matrix of an image is data * gain + first * L + second * L^2 + bounds.
typedef struct {
    real data, first, second, bounds;
} penalties_t;

// `move` holds the dual residual, and gets the extrapolated image. With `linear`, the data term is part of the
// system, and its gradient is gain * image - linear. L is a sum over the axes; `columns` is 8 longer than a row.
__kernel void cosine_system(__constant grid_t *layout, __global real *move, __global real *image, __global const real *linear,
                            GAINS, __global const real *columns, __global const real *rows, __global const real *planes,
                            __global const penalties_t *by_image, const real relaxation)
{
    const grid_t grid = *layout;
    const penalties_t sigma = by_image[image_of(grid, THIS_LAYER)];
    const int layer = THIS_LAYER % layers_per_image(grid);
    FOR_EACH_SITE(site, grid, THIS_LAYER) {
        const vec laplacian = load(columns + (site.at - site.row)) + rows[DIMS == 3 ? row_ : layer] + planes[DIMS == 3 ? layer : 0];
        const vec gain = GAIN_AT(site, grid, THIS_LAYER), now = get(image, site, 0);
        const vec matrix = sigma.data * gain + (sigma.first + sigma.second * laplacian) * laplacian + sigma.bounds;
        const vec residual = get(move, site, 0) + (linear ? get(linear, site, 0) - gain * now : (vec)0);
        const vec change = site.inside > 0 ? residual / matrix : (vec)0;
        put(image, site, 0, now + relaxation * change);
        put(move, site, 0, now + 2 * change);
    }
}
