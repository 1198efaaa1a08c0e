// The linear system of ADMM among cosines, for a data term whose curvature is a filter.

#include "loops/sites.cl"

// `move` holds the dual residual, and gets the extrapolated image. `metric` is one slice if that `is_shared`, and its
// rows are 8 longer, as `columns` is. With L for the Laplacian, the penalties add up to first L + second L^2 + bounds.
__kernel void cosine_system(__constant grid_t *layout, __global real *move, __global real *image, __global const real *linear,
                            __global const real *metric, const int is_shared, __global const real *planes, __global const real *rows,
                            __global const real *columns, const real first, const real second, const real bounds,
                            const real relaxation)
{
    const grid_t grid = *layout;
    const int row_of_layer = DIMS == 3 ? 0 : THIS_LAYER;
    FOR_EACH_SITE(site, grid, THIS_LAYER) {
        const long row = row_of_layer + row_, column = site.at - site.row;
        const vec laplacian = load(columns + column) + rows[row] + planes[DIMS == 3 ? THIS_LAYER : 0];
        const long in_metric = is_shared ? row : (long)THIS_LAYER * grid.size[1] + row;
        const vec curvature = load(metric + in_metric * (grid.size[0] + 8) + column), now = get(image, site, 0);
        const vec matrix = curvature + (first + second * laplacian) * laplacian + bounds;
        const vec step = site.inside > 0 ? (get(move, site, 0) + get(linear, site, 0) - curvature * now) / matrix : (vec)0;
        put(image, site, 0, now + relaxation * step);
        put(move, site, 0, now + 2 * step);
    }
}
