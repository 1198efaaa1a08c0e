// A sweep whose stages each begin by applying H or H' to a field. The twin of operators/_sweep.py.
//
// With FUSED, H is a small convolution and is applied here, layer by layer, so that whole iterations
// stay in the cache. Otherwise the host has applied it, and runs one stage at a time.

#include "loops/sweep.cl"
#include "operators/convolution.cl"

// These follow SWEEP_ARGUMENTS. `applied` gets the result; the tables are of even and of odd stages.
#define OPERATOR_ARGUMENTS \
    __global real *applied, const int reach, __global real *spare, __global const int *even_table, \
        __global const int *odd_table, __global const real *weights

#ifdef FUSED
#define APPLY_OPERATOR(grid, layer, stage, even_field, odd_field) \
    convolve_layer(grid, layer, 0, PASSES, applied, stage % 2 ? odd_field : even_field, spare, \
                   stage % 2 ? odd_table : even_table, weights)
#else
#define APPLY_OPERATOR(grid, layer, stage, even_field, odd_field)
#endif

// With TWO_GRIDS the data have a grid of their own, as in CT, and the host runs the steps on them.
#ifdef TWO_GRIDS
#define IF_ON_ONE_GRID(statement)
#else
#define IF_ON_ONE_GRID(statement) statement
#endif
