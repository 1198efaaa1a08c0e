// Visits every other edge along one axis: one of 2 * DIMS phases. The edges of a phase share no
// sample, so they can be updated at once. Along a row, the lanes of a vec are two samples apart.

#include "loops/colours.cl"

#define PHASES (2 * DIMS)

INLINE bool has_parity(grid_t grid, int layer, int row, int axis, int parity)
{
    return axis == 0 || (axis == DIMS - 1 ? layer % layers_per_image(grid) : row) % 2 == parity;
}

#if LANES > 1
#define FOR_EACH_EDGE_ALONG(site, grid, layer, axis, parity) \
    for (int row_ = 0; row_ < rows_per_layer(grid); row_++) \
        if (has_parity(grid, layer, row_, axis, parity)) \
            WITH(site_t, start_, row_start(grid, layer, row_)) \
                for (long x_ = axis ? 0 : parity; x_ < (grid).size[0]; x_ += axis ? LANES : 2 * LANES) \
                    WITH(site_t, site, axis ? moved_by(start_, x_) : every_other_from(grid, start_, x_))
#else
#define FOR_EACH_EDGE_ALONG(site, grid, layer, axis, parity) \
    FOR_EACH_SITE(site, grid, layer) \
        if (has_parity(grid, layer, row_, axis, parity) && (axis || x_ % 2 == parity))
#endif

// The slowest axis comes first.
#define FOR_EACH_EDGE(site, axis, grid, layer, phase) \
    UNROLLED(axis, DIMS) \
        if (axis == DIMS - 1 - (phase) / 2) FOR_EACH_EDGE_ALONG(site, grid, layer, axis, (phase) % 2)

INLINE vec get_on_edge(__global const real *field, site_t site, int axis, int component)
{
    return axis ? get(field, site, component) : get_first(field, site, component);
}

INLINE void put_on_edge(__global real *field, site_t site, int axis, int component, vec value)
{
    if (axis) put(field, site, component, value);
    else put_first(field, site, component, value);
}

INLINE pair_t get_ends(__global const real *field, site_t site, int axis, int component)
{
    if (axis == 0) return get_pair(field, site, component);
    const pair_t ends = {get(field, site, component), get(field, moved_by(site, site.next[axis]), component)};
    return ends;
}

INLINE vec rise(pair_t ends, site_t site, int axis) { return (ends.second - ends.first) * site.ahead[axis]; }

// Adds to a divergence what a change of the dual field on the edge makes.
INLINE void put_ends(__global real *field, site_t site, int axis, int component, pair_t ends, vec change)
{
    const vec first = ends.first + change * site.ahead[axis], second = ends.second - change * site.ahead[axis];
    if (axis == 0) {
        put_pair(field, site, component, first, second);
    } else if (site.next[axis]) {
        put(field, site, component, first);
        put(field, moved_by(site, site.next[axis]), component, second);
    }
}
