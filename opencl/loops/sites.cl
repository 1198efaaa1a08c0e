// The two loop shapes that visit the samples of a field.
//
// A field is a stack of images with DIMS axes each. Axis 0 runs along a row. The last axis counts
// layers: rows in 2-D, planes in 3-D; a 1-D image is one layer. Every row has zeros before and
// after it, which kernels read and never change. `Grid` in device/_grid.py lays this out.
//
// CPU shape: a work-item walks a whole layer, LANES samples at a time.
// GPU shape: a work-item has one sample.
// In both, dimension 1 of the launch counts layers. Every kernel's first argument is the grid.

#include "loops/lanes.cl"

typedef struct {
    long component; // distance between the components of a vector field
    long first;     // where the first row starts
    long pitch;     // distance between rows
    long size[3];   // samples along each axis
    long layers;    // of all images together
    real scale[3];  // min(spacing) / spacing
} grid_t;

// Where a vec lies, and how it reaches its neighbours along each axis.
typedef struct {
    long at, row, component;         // `row` is where its row starts
    real scale[DIMS];
    long next[DIMS], previous[DIMS]; // distances; 0 where there is no neighbour to read
    vec ahead[DIMS], behind[DIMS];   // the axis's scale where there is a neighbour, else 0
    vec inside;                      // 1, but 0 in the lanes past the row's end
} site_t;

INLINE int rows_per_layer(grid_t grid) { return DIMS == 3 ? grid.size[1] : 1; }
INLINE int layers_per_image(grid_t grid) { return DIMS > 1 ? grid.size[DIMS - 1] : 1; }
INLINE int image_of(grid_t grid, int layer) { return layer / layers_per_image(grid); }

INLINE site_t row_start(grid_t grid, int layer, int row)
{
    site_t site;
    site.at = site.row = grid.first + ((long)layer * rows_per_layer(grid) + row) * grid.pitch;
    site.component = grid.component;
    UNROLLED(axis, DIMS) site.scale[axis] = grid.scale[axis];
    site.next[0] = site.previous[0] = 1;
    long stride = grid.pitch;
    UNROLLED(outer, DIMS - 1) {
        const int axis = outer + 1;
        const int index = axis == DIMS - 1 ? layer % layers_per_image(grid) : row;
        const bool first = index == 0, last = index == grid.size[axis] - 1;
        site.next[axis] = last ? 0 : stride;
        site.previous[axis] = first ? 0 : stride;
        site.ahead[axis] = last ? 0 : grid.scale[axis];
        site.behind[axis] = first ? 0 : grid.scale[axis];
        stride *= grid.size[axis];
    }
    return site;
}

// `site` for the vec that starts at `column`, as far as the row's end matters to it.
INLINE site_t with_row_end(grid_t grid, site_t site, int column)
{
    const vec remaining = (real)((int)grid.size[0] - column) - LANE_NUMBERS;
    site.inside = remaining > 0 ? (vec)1 : (vec)0;
    site.ahead[0] = remaining > 1 ? (vec)grid.scale[0] : (vec)0;
    site.behind[0] = grid.scale[0]; // before a row's first sample lies a zero
    return site;
}

INLINE site_t moved_by(site_t site, long offset)
{
    site.at += offset;
    return site;
}

// 1 where a sample has a neighbour on both sides along the axis, else 0.
INLINE vec between(site_t site, int axis)
{
    const vec past_first = axis == 0 && site.at == site.row ? (vec)LANE_NUMBERS : site.behind[axis];
    return smaller(past_first, site.ahead[axis]) > 0 ? (vec)1 : (vec)0;
}

// Declares a variable for the statement that follows.
#define WITH(type, name, value) \
    for (int name##_once = 1; name##_once;) \
        for (const type name = (value); name##_once; name##_once = 0)

#if LANES > 1
// A row is two runs, its last vec and all before it, so that the inner loop has no test for the end.
INLINE int run_start(grid_t grid, int run)
{
    const int last = ((int)grid.size[0] - 1) / LANES * LANES;
    return run == 0 ? 0 : last + (run - 1) * LANES;
}

// Unrolling them gains a few percent, and doubles the time to compile. A kernel that is HOT asks for it.
#ifdef HOT
#define FOR_EACH_RUN(run) UNROLLED(run, 2)
#else
#define FOR_EACH_RUN(run) _Pragma("nounroll") for (int run = 0; run < 2; run++)
#endif
#define FOR_EACH_COLUMN(x, grid) for (int x = 0; x < (int)(grid).size[0]; x += LANES)
#define FOR_EACH_ROW(row, grid) for (int row = 0; row < rows_per_layer(grid); row++)
#define FOR_EACH_SITE(site, grid, layer) \
    FOR_EACH_ROW(row_, grid) \
        WITH(site_t, start_, row_start(grid, layer, row_)) \
            FOR_EACH_RUN(run_) \
                WITH(site_t, run_site_, with_row_end(grid, start_, run_start(grid, run_))) \
                    for (long x_ = run_start(grid, run_); x_ < run_start(grid, run_ + 1); x_ += LANES) \
                        WITH(site_t, site, moved_by(run_site_, x_))
#else
#define FOR_EACH_COLUMN(x, grid) WITH(int, x, (int)get_global_id(0) % (int)(grid).size[0])
#define FOR_EACH_ROW(row, grid) \
    WITH(int, row, (int)get_global_id(0) / (int)(grid).size[0]) if (row < rows_per_layer(grid))
#define FOR_EACH_SITE(site, grid, layer) \
    FOR_EACH_ROW(row_, grid) \
        FOR_EACH_COLUMN(x_, grid) \
            WITH(site_t, site, moved_by(with_row_end(grid, row_start(grid, layer, row_), x_), x_))
#endif

// A row of any field with that pitch. Each has as many zeros before its first.
#define ROW(array, pitch, number) (array + 16 + (long)(number) * (pitch))

#define THIS_LAYER ((int)get_global_id(1))

INLINE vec get(__global const real *field, site_t site, int component)
{
    return load(field + component * site.component + site.at);
}

INLINE void put(__global real *field, site_t site, int component, vec value)
{
    store(field + component * site.component + site.at, value);
}
