// The parallel-beam projector and its adjoint. The twin of operators/tomography/_parallel.py.
//
// A view whose rays run down the image more than across it is a shear and a sum: each row is shifted
// by its own amount, with linear interpolation, and the rows are added. All samples of a row share
// that amount, so whole vecs are loaded at once. The sums are line integrals one pixel apart along
// the rows; a second step shares them among the detector's bins by overlap. The other views do the
// same on the transposed image.
//
// Every array here is a list of rows. `frames` has each slice and then its transpose; `sums` has a
// row for each slice and view. Both have MARGIN zeros at either end of each row.

#include "loops/sites.cl"

#define MARGIN 72
#if LANES > 1
#define BLOCK 8
// A work-item makes BAND rows together, from CHUNK rows at a time, which then stay in the cache.
#define BAND 16
#define CHUNK 32
#define FOR_EACH_BLOCK(x, extent) for (int x = 0; x < (extent); x += BLOCK * LANES)
#define FOR_EACH_SAMPLE(x, extent) for (int x = 0; x < (extent); x++)
#else
#define BLOCK 1
#define BAND 1
#define CHUNK 0x1000000
#define FOR_EACH_BLOCK(x, extent) WITH(int, x, get_global_id(0)) if (x < (extent))
#define FOR_EACH_SAMPLE FOR_EACH_BLOCK
#endif

// Sum k meets row y at column k + shift + slope * y. It covers the detector from start + spacing * k,
// for one spacing; a bin is 1 wide. The image is transposed or not by the sign of `extent`, whose size
// is that of a ray within one row.
typedef struct {
    real shift, slope, start, spacing, extent;
} view_t;

#define GEOMETRY __global const view_t *views, const int count, const int side, const int width

// Adds `row`, interpolated at whole + part and the samples after it. Beyond its `extent` lie zeros.
INLINE void add_shifted(vec *totals, __global const real *row, int extent, int whole, real part)
{
    if (whole < -BLOCK * LANES || whole >= extent) return;
    __global const real *from = row + MARGIN + whole;
    UNROLLED(v, BLOCK) totals[v] += (1 - part) * load(from + v * LANES) + part * load(from + v * LANES + 1);
}

INLINE void load_block(vec *totals, __global const real *row, int x, bool is_first)
{
    UNROLLED(v, BLOCK) totals[v] = is_first ? (vec)0 : load(row + MARGIN + x + v * LANES);
}

INLINE void store_block(__global real *row, int x, int extent, const vec *totals)
{
    UNROLLED(v, BLOCK) store(row + MARGIN + x + v * LANES, (real)(extent - x - v * LANES) > LANE_NUMBERS ? totals[v] : (vec)0);
}

__kernel void frame(__constant grid_t *layout, __global real *frames, __global const real *image, const int pitch, const int side)
{
    const int row = THIS_LAYER % side, slice = THIS_LAYER / side / 2, is_transposed = THIS_LAYER / side % 2;
    __global const real *from = ROW(image, pitch, (long)slice * side) + (is_transposed ? row : row * pitch);
    FOR_EACH_SAMPLE(x, side) ROW(frames, layout->pitch, THIS_LAYER)[MARGIN + x] = from[is_transposed ? x * pitch : x];
}

__kernel void unframe(__constant grid_t *layout, __global real *image, __global const real *frames, const int pitch, const int side)
{
    const int row = THIS_LAYER % side;
    __global const real *plain = ROW(frames, pitch, 2L * (THIS_LAYER - row)) + MARGIN, *turned = plain + (long)side * pitch;
    FOR_EACH_SAMPLE(x, side) ROW(image, layout->pitch, THIS_LAYER)[x] = plain[row * pitch + x] + turned[x * pitch + row];
}

__kernel void shear(__constant grid_t *layout, __global real *sums, __global const real *frames, const int pitch, GEOMETRY)
{
    const int own = THIS_LAYER % count, slice = THIS_LAYER / count;
    if (own % BAND) return;
    for (int top = 0; top < side; top += CHUNK) FOR_EACH_BLOCK(k, width) for (int i = own; i < at_most(own + BAND, count); i++) {
        const view_t view = views[i];
        const long first = (slice * 2L + (view.extent < 0)) * side;
        __global real *out = ROW(sums, layout->pitch, (long)slice * count + i);
        vec totals[BLOCK];
        load_block(totals, out, k, top == 0);
        for (int y = top; y < at_most(top + CHUNK, side); y++) {
            const real place = view.shift + view.slope * y;
            const int whole = rounded_down(place);
            add_shifted(totals, ROW(frames, pitch, first + y), side, k + whole, place - whole);
        }
        store_block(out, k, width, totals);
    }
}

__kernel void smear(__constant grid_t *layout, __global real *frames, __global const real *sums, const int pitch, GEOMETRY)
{
    const int own = THIS_LAYER % side, slice = THIS_LAYER / side / 2, is_transposed = THIS_LAYER / side % 2;
    if (own % BAND) return;
    for (int first = 0; first < count; first += CHUNK) {
        const int end = at_most(first + CHUNK, count);
        bool has_any = first == 0;
        for (int i = first; i < end; i++) has_any |= (views[i].extent < 0) == is_transposed;
        if (has_any) FOR_EACH_BLOCK(x, side) for (int y = own; y < at_most(own + BAND, side); y++) {
            __global real *out = ROW(frames, layout->pitch, THIS_LAYER - own + y);
            vec totals[BLOCK];
            load_block(totals, out, x, first == 0);
            for (int i = first; i < end; i++) if ((views[i].extent < 0) == is_transposed) {
                const real place = views[i].shift + views[i].slope * y;
                const int whole = rounded_down(place);
                add_shifted(totals, ROW(sums, pitch, (long)slice * count + i), width, x - whole - 1, 1 - (place - whole));
            }
            store_block(out, x, side, totals);
        }
    }
}

// How much of sum k falls in a bin.
INLINE real share(view_t view, int k, int bin)
{
    const real a = view.start + view.spacing * k - bin, b = a + view.spacing;
    const real low = a < b ? a : b, high = a < b ? b : a;
    const real overlap = (high < 1 ? high : 1) - (low > 0 ? low : 0);
    return overlap > 0 ? overlap * (view.extent < 0 ? -view.extent : view.extent) : 0;
}

__kernel void to_bins(__constant grid_t *layout, __global real *sinogram, __global const real *sums, const int pitch, GEOMETRY)
{
    const view_t view = views[THIS_LAYER % count];
    __global const real *row = ROW(sums, pitch, THIS_LAYER) + MARGIN;
    FOR_EACH_SAMPLE(bin, layout->size[0]) {
        const int k = rounded_down((bin + (view.spacing < 0) - view.start) / view.spacing);
        real total = 0;
        UNROLLED(next, 3) total += share(view, k + next, bin) * row[k + next];
        ROW(sinogram, layout->pitch, THIS_LAYER)[bin] = total;
    }
}

__kernel void from_bins(__constant grid_t *layout, __global real *sums, __global const real *sinogram, const int pitch, GEOMETRY, const int bins)
{
    const view_t view = views[THIS_LAYER % count];
    FOR_EACH_SAMPLE(k, width) {
        const int bin = rounded_down(view.start + view.spacing * (k + (view.spacing < 0)));
        real total = 0;
        UNROLLED(next, 2) if (bin + next >= 0 && bin + next < bins) total += share(view, k, bin + next) * ROW(sinogram, pitch, THIS_LAYER)[bin + next];
        ROW(sums, layout->pitch, THIS_LAYER)[MARGIN + k] = total;
    }
}
