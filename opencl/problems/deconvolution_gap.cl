// How far the dual pair of deconvolution is from feasible: H'y + K'q + the price of light must not be negative.

#include "loops/sums.cl"
#include "regularizers/adaptive.cl"

// The largest shortfall, as a share of what y = 1 and q = 0 would have to spare. q is r Kx, `slope` is H'y,
// and `error` bounds the rounding in that. Build it with LARGEST.
__kernel void dual_shortfall(__constant grid_t *layout, __global real *partial, __global const real *slope,
                             __global const real *r, __global const real *x, __global const real *seen,
                             __global const adaptive_t *by_image, const real error)
{
    const grid_t grid = *layout;
    const adaptive_t model = by_image[image_of(grid, THIS_LAYER)];
    DECLARE_SUMS(largest, 1);
    FOR_EACH_SITE(site, grid, THIS_LAYER) {
        vec curvature;
        const vec share = get(seen, site, 0), price = price_of_light(share, site);
        const vec sum = get(slope, site, 0) + price + diffusion(&curvature, x, r, site, reach_of(grid, THIS_LAYER, row_), model);
        add(largest, site, (error - sum) / (share + price));
    }
    WRITE_SUMS(partial, largest, 1);
}
