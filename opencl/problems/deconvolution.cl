// The objective of deconvolution, its gradient and its gap. The twin of problems/deconvolution/_device.py.

#include "loops/sums.cl"
#include "data_terms/data_term.cl"
#include "regularizers/adaptive.cl"

// Turns Hx into y, the slope of the data term. The sums are its cost, and what a shift of y would cost.
__kernel void data_slope(__constant grid_t *layout, __global real *partial, __global real *predicted,
                         __global const real *f, __global const real *stray, const real shift)
{
    const grid_t grid = *layout;
    DECLARE_SUMS(sums, 4);
    FOR_EACH_SITE(site, grid, THIS_LAYER) {
        const datum_t datum = get_datum(f, site, 0);
        const vec base = shift + (stray ? get(stray, site, 0) : (vec)0), m = larger(get(predicted, site, 0), 0) + base;
        const vec ratio = IF_VALID(datum, datum.value / m, (vec)0), y = IF_VALID(datum, 1 - ratio, (vec)0) * site.inside;
        put(predicted, site, 0, y);
        add(&sums[0], site, data_cost(m, datum));
        add(&sums[1], site, ratio * m);
        add(&sums[2], site, ratio * base);
        add_roughly(&sums[3], y * y);
    }
    WRITE_SUMS(partial, sums, 4);
}

// The sums are the penalty, its conjugate at the gradient and, given H'y, the products with x and their sizes.
// With `adapts`, the brightness is first taken from x.
__kernel void diffusivities(__constant grid_t *layout, __global real *partial, __global real *r, __global const real *x,
                            __global real *brightness, __global const real *seen, __global const adaptive_t *by_image,
                            __global const real *slope, const int adapts)
{
    const grid_t grid = *layout;
    const adaptive_t model = by_image[image_of(grid, THIS_LAYER)];
    DECLARE_SUMS(sums, 4);
    FOR_EACH_SITE(site, grid, THIS_LAYER) {
        if (adapts) put(brightness, site, 0, local_mean(x, site) * site.inside);
        const vec level = get(brightness, site, 0), share = get(seen, site, 0), delta = local_delta(level, model);
        const vec square = squared_roughness(x, site, model), size = root(square + delta * delta);
        const vec diffusivity = local_weight(level, share, site, model) / size, rise = square / (size + delta);
        put(r, site, 0, diffusivity);
        add(&sums[0], site, diffusivity * size * rise + price_of_light(share, site) * get(x, site, 0));
        add(&sums[1], site, diffusivity * delta * rise);
        if (slope) WITH(vec, product, get(slope, site, 0) * get(x, site, 0)) {
            add(&sums[2], site, product);
            add_roughly(&sums[3], magnitude(product));
        }
    }
    WRITE_SUMS(partial, sums, 4);
}
