// Rounds an iterate as the image that the user gets will be rounded, so that the gap is that image's.

#include "loops/sites.cl"

__kernel void round_as_output(__constant grid_t *layout, __global real *rounded, __global const real *x,
                              const int components, const real offset, const int to_float32)
{
    const grid_t grid = *layout;
    FOR_EACH_SITE(site, grid, THIS_LAYER) {
        for (int i = 0; i < components; i++) {
            vec value = get(x, site, i) + offset;
            if (to_float32) value = as_float32(value);
            put(rounded, site, i, value - offset);
        }
    }
}
