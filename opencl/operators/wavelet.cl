// One level of a periodic wavelet transform along one axis, or its inverse. The twin of
// operators/_wavelet.py.
//
// Coefficients stay where their samples were: a level works on every `stride`th sample, and leaves
// approximations at the even ones of those and details at the odd ones. Either direction is then a
// filter with one set of taps for even places and one for odd. All other samples are copied.

#include "loops/sites.cl"

enum { OFF, EVEN, ODD, LEFT_OVER }; // what a sample is to a level, along one axis

INLINE int role_of(int index, int stride, int count)
{
    const int place = index / stride;
    return index % stride || place >= count ? OFF : place >= count / 2 * 2 ? LEFT_OVER : EVEN + place % 2;
}

// A level's samples along one axis form a ring.
typedef struct {
    int stride, size; // both in samples
    __global const real *taps;
    int reach;
} ring_t;

INLINE int first_source(ring_t ring, int index)
{
    int source = index - ring.reach * ring.stride;
    while (source < 0) source += ring.size;
    return source;
}

#define FOR_EACH_TAP(tap, source, ring, index) \
    for (int tap = 0, source = first_source(ring, index); tap <= 4 * ring.reach; \
         tap += 2, source = source + ring.stride < ring.size ? source + ring.stride : source + ring.stride - ring.size)

OUTLINED void filter_across(__global real *to, __global const real *from, grid_t grid, ring_t ring, int index, int role,
                          long apart, __global const real *roles)
{
    FOR_EACH_COLUMN(x, grid) {
        vec sum = 0;
        FOR_EACH_TAP(tap, source, ring, index) sum += ring.taps[tap + role - EVEN] * load(from + (source - index) * apart + x);
        store(to + x, load(roles + x) == OFF ? load(from + x) : sum);
    }
}

OUTLINED void filter_along(__global real *to, __global const real *from, grid_t grid, ring_t ring, __global const real *roles)
{
    const int edge = ring.reach * ring.stride;
    FOR_EACH_COLUMN(x, grid) {
        // Whole vecs are filtered as if there were no ring; the samples near its ends are then done again.
        const bool is_readable = x - edge > -LANES && x + edge < grid.size[0];
        const bool is_inner = x >= edge && x + LANES + edge <= ring.size;
        vec even = 0, odd = 0;
        if (is_readable)
            for (int k = 0; k <= 2 * ring.reach; k++) {
                const vec value = load(from + x - edge + k * ring.stride);
                even += ring.taps[2 * k] * value, odd += ring.taps[2 * k + 1] * value;
            }
        store(to + x, load(roles + x) == EVEN ? even : load(roles + x) == ODD ? odd : load(from + x));
        if (!is_inner) for (int lane = x; lane < x + LANES; lane++) {
            const int role = roles[lane];
            if ((role != EVEN && role != ODD) || (is_readable && lane >= edge && lane + edge < ring.size)) continue;
            real sum = 0;
            FOR_EACH_TAP(tap, source, ring, lane) sum += ring.taps[tap + role - EVEN] * from[source];
            to[lane] = sum;
        }
    }
}

// `taps` has the even and the odd tap for each shift from -reach to reach. `counts` has the places
// along each axis, and `roles` the role of each column. Rows that are off the level are copied only
// `with_all_rows`.
__kernel void wavelet_pass(__constant grid_t *layout, __global real *out, __global const real *in, const int components,
                           const int with_all_rows, const int axis, const int stride, __global const int *counts,
                           __global const real *roles, __global const real *taps, const int reach)
{
    const grid_t grid = *layout;
    const int layer = THIS_LAYER % layers_per_image(grid);
    const ring_t ring = {stride, counts[axis] / 2 * 2 * stride, taps, reach};
    FOR_EACH_ROW(row, grid) {
        const int indices[3] = {0, DIMS == 3 ? row : layer, layer};
        int role = EVEN;
        UNROLLED(outer, DIMS - 1) {
            const int own = role_of(indices[outer + 1], stride, counts[outer + 1]);
            role = own == OFF || role == OFF ? OFF : axis == outer + 1 ? own : role;
        }
        if (role != OFF || with_all_rows) for (int i = 0; i < components; i++) {
            const long start = row_start(grid, THIS_LAYER, row).at + i * grid.component;
            const long apart = grid.pitch * (axis == 2 ? grid.size[1] : 1);
            if (role == OFF || role == LEFT_OVER) {
                FOR_EACH_COLUMN(x, grid) store(out + start + x, load(in + start + x));
            } else if (axis > 0) {
                filter_across(out + start, in + start, grid, ring, indices[axis], role, apart, roles);
            } else {
                filter_along(out + start, in + start, grid, ring, roles);
            }
        }
    }
}
