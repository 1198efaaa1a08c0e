// Sums and inner products of whole fields, up to four at a time. Those that are not used are null.

#include "loops/sums.cl"

#define OPERANDS \
    __global const real *a, __global const real *b, __global const real *c, __global const real *d

// `out` may be one of the operands.
__kernel void combine(__constant grid_t *layout, __global real *out, const int components,
                      __global const real *factors, OPERANDS)
{
    const grid_t grid = *layout;
    __global const real *const operands[4] = {a, b, c, d};
    const real times[4] = {factors[0], factors[1], factors[2], factors[3]};
    for (int i = 0; i < components; i++) FOR_EACH_SITE(site, grid, THIS_LAYER) {
        vec sum = 0;
        UNROLLED(k, 4) if (operands[k]) sum += times[k] * get(operands[k], site, i);
        put(out, site, i, sum);
    }
}

// The products of each operand with the components of `common` from `first` on.
__kernel void inner_products(__constant grid_t *layout, __global real *partial, __global const real *common,
                             const int first, const int components, OPERANDS)
{
    const grid_t grid = *layout;
    __global const real *const operands[4] = {a, b, c, d};
    DECLARE_SUMS(sums, 4);
    for (int i = 0; i < components; i++) FOR_EACH_SITE(site, grid, THIS_LAYER) {
        const vec value = get(common, site, first + i);
        UNROLLED(k, 4) if (operands[k]) add(&sums[k], site, value * get(operands[k], site, i));
    }
    WRITE_SUMS(partial, sums, 4);
}
