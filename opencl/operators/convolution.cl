// Direct convolution with any boundary, and its adjoint. The twin of operators/blur/_direct.py.
//
// For each axis and each place along it, a table lists the taps that reach it: the distance to the
// source, and what the tap adds to the index of its weight. The boundary, and whether this is the
// adjoint, are in the table alone. All places further than `edge` from both ends share one list.
//
// With SEPARABLE there is a pass along each axis. Only the first reads other layers.

#include "loops/sites.cl"

#define BLOCK 4 // vecs at a time, so that a tap is read once for all and their sums overlap

typedef struct {
    int begin, end;
} list_t;

typedef struct {
    __global const int *table;
    __global const real *weights;
    bool along[3];
    long stride[3];
    list_t lists[3];
} stencil_t;

INLINE int edge_of(stencil_t stencil, int axis) { return stencil.along[axis] ? stencil.table[2 * axis] : 0; }

INLINE list_t list_at(stencil_t stencil, grid_t grid, int axis, int index)
{
    if (!stencil.along[axis]) return (list_t){0, 2};
    const int edge = edge_of(stencil, axis), shared = (int)grid.size[axis] - 2 * edge - 1;
    const int place = index <= edge || shared <= 0 ? index : index - shared < edge ? edge : index - shared;
    __global const int *starts = stencil.table + stencil.table[2 * axis + 1] + place;
    return (list_t){starts[0], starts[1]};
}

#define FOR_EACH_TAP(tap, axis) for (int tap = stencil.lists[axis].begin; tap < stencil.lists[axis].end; tap += 2)
#define DISTANCE(tap, axis) (stencil.along[axis] ? stencil.table[tap] * stencil.stride[axis] : 0)
#define INDEX(tap, axis) (stencil.along[axis] ? stencil.table[tap + 1] : 0)

// Sets `count` vecs; or, if that is 0, one sample.
INLINE void weigh(__global real *out, __global const real *in, stencil_t stencil, int count)
{
    vec sums[BLOCK] = {0};
    FOR_EACH_TAP(k, 2) FOR_EACH_TAP(j, 1) {
        __global const real *row = in + DISTANCE(k, 2) + DISTANCE(j, 1);
        __global const real *weights = stencil.weights + INDEX(k, 2) + INDEX(j, 1);
        FOR_EACH_TAP(i, 0) UNROLLED(v, BLOCK) if (v == 0 || v < count)
            sums[v] += weights[INDEX(i, 0)] * load(row + DISTANCE(i, 0) + v * LANES);
    }
    UNROLLED(v, BLOCK) if (v < count) store(out + v * LANES, sums[v]);
    if (count == 0) *out = FIRST_LANE(sums[0]);
}

INLINE void weigh_sample(__global real *out, __global const real *in, stencil_t stencil, grid_t grid, int x)
{
    stencil.lists[0] = list_at(stencil, grid, 0, x);
    weigh(out + x, in + x, stencil, 0);
}

// Sets the samples from `begin` to `end`. The last run overlaps the one before it.
INLINE void weigh_runs(__global real *out, __global const real *in, stencil_t stencil, int begin, int end, int count)
{
    const int last = end - count * LANES;
    for (int x = begin; x < last; x += count * LANES) weigh(out + x, in + x, stencil, count);
    weigh(out + last, in + last, stencil, count);
}

INLINE void convolve_row(__global real *out, __global const real *in, stencil_t stencil, grid_t grid, int layer,
                         int row)
{
    const long start = row_start(grid, layer, row).at;
    out += start, in += start;
    const int width = grid.size[0];
    layer %= layers_per_image(grid);
    stencil.lists[1] = list_at(stencil, grid, 1, DIMS == 3 ? row : layer);
    stencil.lists[2] = list_at(stencil, grid, 2, layer);
#if LANES > 1
    const int edge = edge_of(stencil, 0), inner = width - 2 * edge;
    if (inner < LANES) {
        for (int x = 0; x < width; x++) weigh_sample(out, in, stencil, grid, x);
        return;
    }
    for (int x = 0; x < 2 * edge; x++) weigh_sample(out, in, stencil, grid, x < edge ? x : x + inner);
    stencil.lists[0] = list_at(stencil, grid, 0, edge);
    if (inner < BLOCK * LANES) weigh_runs(out, in, stencil, edge, edge + inner, 1);
    else weigh_runs(out, in, stencil, edge, edge + inner, BLOCK);
#else
    weigh_sample(out, in, stencil, grid, (int)get_global_id(0) % width);
#endif
}

#ifdef SEPARABLE
#define PASSES DIMS
#else
#define PASSES 1
#endif

// Runs the passes from `first` up to `stop`. They write to `spare` and `out` in turn.
OUTLINED void convolve_layer(grid_t grid, int layer, int first, int stop, __global real *out, __global const real *in,
                           __global real *spare, __global const int *table, __global const real *weights)
{
    stencil_t stencil = {table, weights, {0}, {1, grid.pitch, grid.pitch * grid.size[1]}};
    UNROLLED(pass, PASSES) if (pass >= first && pass < stop) {
        const int left = PASSES - 1 - pass;
        UNROLLED(axis, DIMS) stencil.along[axis] = PASSES == 1 || axis == left;
        FOR_EACH_ROW(row, grid)
            convolve_row(left % 2 ? spare : out, pass == 0 ? in : left % 2 ? out : spare, stencil, grid, layer, row);
    }
}
