// A filter in the cosine basis: a table with a gain for each frequency. The twin of `Gains` in operators/_cosines.py.
//
// It has `gain_rows` rows, which repeat along a stack, and are 8 longer than those of the image.

#include "loops/sites.cl"

#define GAINS __global const real *gains, const int gain_rows
#define GAIN_AT(site, grid, layer) \
    load(gains + ((long)(layer) * rows_per_layer(grid) + row_) % gain_rows * ((grid).size[0] + 8) + ((site).at - (site).row))

// Sets `out` to `field` times the gains, or over them, less any `minus`.
__kernel void apply_gains(__constant grid_t *layout, __global real *out, __global const real *field, GAINS,
                          const int divides, __global const real *minus)
{
    const grid_t grid = *layout;
    FOR_EACH_SITE(site, grid, THIS_LAYER) {
        const vec gain = GAIN_AT(site, grid, THIS_LAYER), value = get(field, site, 0);
        const vec filtered = (divides ? value / gain : value * gain) - (minus ? get(minus, site, 0) : (vec)0);
        put(out, site, 0, site.inside > 0 ? filtered : (vec)0);
    }
}
