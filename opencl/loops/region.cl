// Sums over a part of each image, for the certificate of tiles. Without the option REGION, over all.

#include "loops/sums.cl"

// `site`, with only the lanes inside that lie from region[2 * axis] to before region[2 * axis + 1].
INLINE site_t cut_to(__global const int *region, grid_t grid, site_t site)
{
#ifdef REGION
    const long row = (site.row - grid.first) / grid.pitch;
    const int places[2] = {row % grid.size[1], row / grid.size[1] % grid.size[2]};
    int first = region[0] - (int)(site.at - site.row), end = region[1] - (int)(site.at - site.row);
    UNROLLED(outer, DIMS - 1) if (places[outer] < region[2 * outer + 2] || places[outer] >= region[2 * outer + 3]) end = 0;
    site.inside = smaller((vec)(LANE_NUMBERS + (real)(1 - first)), (vec)((real)end - LANE_NUMBERS));
#endif
    return site;
}
