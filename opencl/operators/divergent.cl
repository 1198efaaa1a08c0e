// The projector of fan and cone beams, and its adjoint. The twin of operators/tomography/_divergent_projector.py.
//
// The volume is cut into upright planes that face the source as nearly as the grid allows. Seen from the source,
// each is a scaled copy of the one through the axis, so a view is a sum of stretched planes: the distance-driven
// model. The sums are then shared among the detector's pixels by overlap, along the rows and then across them.
//
// Every array here is a list of rows: `planes` has (plane, slice), `sums` and `binned` have (view, height), and the
// sinogram (row, view). Each kernel gathers, so none has races; `is_adjoint` swaps its source and its target.

#include "operators/stretch.cl"

// Plane t, counted from the axis, meets sum k at (1 + rate * t) * k + slope * t. Sum k falls at
// u = along * k / (1 + bend * k) from the centre. A view's sums begin at (left, top).
typedef struct {
    real slope, rate, along, bend, left, top, width, height, number;
} view_t;

// `cone` is 1, or 0 where each row is a fan of its own. `first_slice` counts from the plane of the orbit.
// `nearness` is 1 where a fan's back-projection is weighted by the magnification once more, as FBP needs.
typedef struct {
    real center, center_row, first_slice, inverse_distance, cone, nearness, inverse_gain;
} scan_t;

#define GEOMETRY \
    __global const scan_t *scan_, __global const view_t *views, const int count, const int height, const int is_adjoint

#if LANES > 1
#define FOR_EACH_SAMPLE(x, extent, stride) for (int x = 0; x < (extent); x += stride)
#define CHUNK 4 // sources that stay in the cache while a work-item adds them to all its targets
#else
#define FOR_EACH_SAMPLE(x, extent, stride) WITH(int, x, get_global_id(0)) if (x < (extent))
#endif

// Work-items take rows of the volume. The second orientation adds to what the first has left there.
__kernel void turn(__constant grid_t *layout, __global real *volume, __global real *planes, const int slices,
                   const int is_transposed, const int is_adjoint, const int adds)
{
    const int side = layout->size[0], row = THIS_LAYER % side, slice = THIS_LAYER / side;
    const long pitch = layout->pitch;
    __global real *own = ROW(volume, pitch, THIS_LAYER), *in_planes = ROW(planes, pitch, (long)row * slices + slice);
    __global const real *down_slice = ROW(volume, pitch, (long)slice * side) + row, *across_planes = ROW(planes, pitch, slice) + row;
    FOR_EACH_SAMPLE(x, side, 1) {
        if (is_adjoint) own[x] = (adds ? own[x] : 0) + (is_transposed ? across_planes[x * pitch * slices] : in_planes[x]);
        else in_planes[x] = is_transposed ? down_slice[x * pitch] : own[x];
    }
}

INLINE map_t inverted(map_t map)
{
    const map_t inverse = {-map.origin / map.spacing, 1 / map.spacing};
    return inverse;
}

INLINE stretch_t stretch_of(scan_t scan, view_t view, int plane, int side, int is_adjoint)
{
    const real t = plane - side / 2, spacing = 1 + view.rate * t, rise = scan.cone > 0 ? spacing : 1;
    const map_t x = {spacing * (view.left - 0.5f) + view.slope * t + (side / 2 + 0.5f), spacing};
    const map_t z = {rise * (view.top - 0.5f) + (0.5f - scan.first_slice), rise};
    const stretch_t forward = {x, z, 1 / (spacing * rise)}, adjoint = {inverted(x), inverted(z), scan.nearness > 0 ? 1 / spacing : 1};
    return is_adjoint ? adjoint : forward;
}

// A work-item has a band of rows, in a group of targets: of views, or in the adjoint of planes.
__kernel void stretch(__constant grid_t *layout, __global real *planes, __global real *sums, GEOMETRY, const int side,
                      const int slices, const int planes_pitch, const int sums_pitch, const int band, const int group, const int adds)
{
    const scan_t scan = *scan_;
    const int targets = is_adjoint ? side : count, sources = is_adjoint ? count : side, rows = is_adjoint ? slices : height;
    const int bands = (rows + band - 1) / band, top = THIS_LAYER % bands * band, first = THIS_LAYER / bands * group;
    __global real *own = ROW((is_adjoint ? planes : sums), layout->pitch, (long)first * rows);
#define GEOMETRY_OF(target, source) \
    const int plane = is_adjoint ? target : source, number = is_adjoint ? source : target; \
    const view_t view = views[number]; \
    const plane_t a = {ROW(planes, planes_pitch, (long)plane * slices), planes_pitch, side, slices}; \
    const plane_t b = {ROW(sums, sums_pitch, (long)number * height), sums_pitch, view.width, view.height}; \
    const stretch_t by = stretch_of(scan, view, plane, side, is_adjoint)
#if LANES > 1
    const int end = at_most(first + group, targets), bottom = at_most(top + band, rows);
    if (!adds) for (int target = first; target < end; target++) for (int row = top; row < bottom; row++)
        FOR_EACH_COLUMN(x, *layout) store(own + ((long)(target - first) * rows + row) * layout->pitch + x, 0);
    for (int chunk = 0; chunk < sources; chunk += CHUNK) for (int target = first; target < end; target++)
        for (int source = chunk; source < at_most(chunk + CHUNK, sources); source++) {
            GEOMETRY_OF(target, source);
            add_stretched(is_adjoint ? a : b, is_adjoint ? b : a, by, top, bottom);
        }
    for (int target = first; target < end; target++) for (int row = top; row < bottom; row++) {
        __global real *past = own + ((long)(target - first) * rows + row) * layout->pitch;
        for (int x = layout->size[0]; x < layout->pitch - LANES; x++) past[x] = 0;
    }
#else
    FOR_EACH_SAMPLE(x, layout->size[0], 1) {
        real total = adds ? own[top * layout->pitch + x] : 0;
        for (int source = 0; source < sources; source++) {
            GEOMETRY_OF(first, source);
            total += stretched_at(is_adjoint ? b : a, by, x, top);
        }
        own[top * layout->pitch + x] = total;
    }
#endif
}

// The detector's place of an edge between sums, and the reverse.
INLINE real on_detector(scan_t scan, view_t view, int edge)
{
    const real k = at_most(edge, view.width) + view.left - 0.5f;
    return view.along * k / (1 + view.bend * k) + (scan.center + 0.5f);
}

INLINE real among_sums(scan_t scan, view_t view, int edge)
{
    const real u = edge - (scan.center + 0.5f);
    return u / (view.along - view.bend * u) + (0.5f - view.left);
}

// A work-item has ROWS rows of one view.
__kernel void share_columns(__constant grid_t *layout, __global real *to, __global const real *from, GEOMETRY, const int pitch, const int bins)
{
    const scan_t scan = *scan_;
    const int bands = (height + ROWS - 1) / ROWS, top = THIS_LAYER % bands * ROWS;
    const view_t view = views[THIS_LAYER / bands];
    const long first = (long)(THIS_LAYER / bands) * height + top;
    if (top < view.height) FOR_EACH_SAMPLE(x, layout->size[0], 1) {
        const real a = is_adjoint ? on_detector(scan, view, x) : among_sums(scan, view, x);
        const real b = is_adjoint ? on_detector(scan, view, x + 1) : among_sums(scan, view, x + 1);
        const int end = is_adjoint && x >= view.width ? 0 : at_most(rounded_up(a < b ? b : a), is_adjoint ? bins : view.width);
        real totals[ROWS] = {0};
        for (int i = at_least(rounded_down(a < b ? a : b), 0); i < end; i++) {
            const real c = is_adjoint ? a : on_detector(scan, view, i), d = is_adjoint ? b : on_detector(scan, view, i + 1);
            const real weight = overlap(c < d ? c : d, c < d ? d : c, is_adjoint ? i : x);
            UNROLLED(r, ROWS) totals[r] += weight * ROW(from, pitch, first + r)[i];
        }
        UNROLLED(r, ROWS) if (top + r < height) ROW(to, layout->pitch, first + r)[x] = totals[r];
    }
}

// This also multiplies by the length of each ray between two planes. Work-items take the target's rows.
__kernel void share_rows(__constant grid_t *layout, __global real *to, __global const real *from, GEOMETRY, const int rows, const int all_views)
{
    const scan_t scan = *scan_;
    const int bins = layout->size[0], row = THIS_LAYER % (is_adjoint ? height : rows), own = THIS_LAYER / (is_adjoint ? height : rows);
    const view_t view = views[own];
    const long pitch = layout->pitch, in_binned = (long)own * height, in_sinogram = view.number;
    FOR_EACH_SAMPLE(x, bins, LANES) {
        const vec u = smaller(x + LANE_NUMBERS, bins - 1) - scan.center, facing = view.along - view.bend * u;
        const vec rise = scan.cone > 0 ? view.along / facing : (vec)1, tangent = u * scan.inverse_distance;
        const vec spacing = is_adjoint ? 1 / rise : rise;
        const vec low = is_adjoint ? (row + view.top - 0.5f) * spacing + (scan.center_row + 0.5f)
                                   : (row - scan.center_row - 0.5f) * spacing + (0.5f - view.top);
        const vec high = low + spacing;
        const int first = rounded_down(FIRST_LANE(low) < LAST_LANE(low) ? FIRST_LANE(low) : LAST_LANE(low));
        const int end = rounded_up(FIRST_LANE(high) < LAST_LANE(high) ? LAST_LANE(high) : FIRST_LANE(high));
        vec total = 0;
        for (int i = at_least(first, 0); i < at_most(end, is_adjoint ? rows : view.height); i++) {
            const real v = ((is_adjoint ? i : row) - scan.center_row) * scan.inverse_distance * scan.cone;
            const vec weight = larger(smaller(high, i + 1) - larger(low, i), 0) * root(1 + v * v + tangent * tangent);
            total += weight * load(ROW(from, pitch, is_adjoint ? (long)i * all_views + in_sinogram : in_binned + i) + x);
        }
        total *= scan.inverse_gain / magnitude(is_adjoint ? (scan.nearness > 0 ? (vec)view.along : facing) : facing * spacing);
        store(ROW(to, pitch, is_adjoint ? in_binned + row : (long)row * all_views + in_sinogram) + x, (real)(bins - x) > LANE_NUMBERS ? total : (vec)0);
    }
}
