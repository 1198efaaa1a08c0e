// Visits every other sample along each axis: one of 2^DIMS colours, whose bit k is the parity along
// axis k. No two samples of a colour share a neighbour ahead, so they can be updated at once.
//
// CPU shape: the lanes of a vec are two samples apart, and a work-item owns whole rows.

#include "loops/sites.cl"

#define COLOURS (1 << DIMS)

// The samples at a site, and those that follow them in the row.
typedef struct {
    vec first, second;
} pair_t;

INLINE bool has_colour(grid_t grid, int layer, int row, int colour)
{
    const int parities = DIMS == 3 ? row % 2 + layer % layers_per_image(grid) % 2 * 2
                                   : layer % layers_per_image(grid) % 2;
    return parities == colour / 2;
}

INLINE site_t every_other_from(grid_t grid, site_t site, int column)
{
    const vec remaining = (real)((int)grid.size[0] - column) - 2 * (vec)LANE_NUMBERS;
    site.inside = remaining > 0 ? (vec)1 : (vec)0;
    site.ahead[0] = remaining > 1 ? (vec)grid.scale[0] : (vec)0;
    UNROLLED(outer, DIMS - 1) site.ahead[outer + 1] *= site.inside;
    return moved_by(site, column);
}

#if LANES > 1
#define FOR_EACH_SITE_OF_COLOUR(site, grid, layer, colour) \
    for (int row_ = 0; row_ < rows_per_layer(grid); row_++) \
        if (has_colour(grid, layer, row_, colour)) \
            WITH(site_t, start_, row_start(grid, layer, row_)) \
                for (long x_ = (colour) % 2; x_ < (grid).size[0]; x_ += 2 * LANES) \
                    WITH(site_t, site, every_other_from(grid, start_, x_))

INLINE pair_t get_pair(__global const real *field, site_t site, int component)
{
    const vec near = get(field, site, component), far = get(field, moved_by(site, LANES), component);
    const pair_t pair = {(vec)(near.even, far.even), (vec)(near.odd, far.odd)};
    return pair;
}

INLINE void put_pair(__global real *field, site_t site, int component, vec a, vec b)
{
    put(field, site, component, (vec)(a.s0, b.s0, a.s1, b.s1, a.s2, b.s2, a.s3, b.s3));
    put(field, moved_by(site, LANES), component, (vec)(a.s4, b.s4, a.s5, b.s5, a.s6, b.s6, a.s7, b.s7));
}

INLINE vec get_first(__global const real *field, site_t site, int component)
{
    return get_pair(field, site, component).first;
}

INLINE void put_first(__global real *field, site_t site, int component, vec value)
{
    put_pair(field, site, component, value, get_pair(field, site, component).second);
}
#else
#define FOR_EACH_SITE_OF_COLOUR(site, grid, layer, colour) \
    FOR_EACH_SITE(site, grid, layer) \
        if (has_colour(grid, layer, row_, colour) && x_ % 2 == (colour) % 2)

INLINE pair_t get_pair(__global const real *field, site_t site, int component)
{
    const pair_t pair = {get(field, site, component), get(field, moved_by(site, 1), component)};
    return pair;
}

INLINE void put_pair(__global real *field, site_t site, int component, vec a, vec b)
{
    put(field, site, component, a);
    put(field, moved_by(site, 1), component, b);
}

#define get_first get
#define put_first put
#endif
