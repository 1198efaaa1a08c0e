// A convolution on its own.

#include "operators/convolution.cl"

__kernel void convolve(__constant grid_t *layout, const int first, const int stop, __global real *out,
                       __global const real *in, __global real *spare, __global const int *table,
                       __global const real *weights)
{
    convolve_layer(*layout, THIS_LAYER, first, stop, out, in, spare, table, weights);
}
