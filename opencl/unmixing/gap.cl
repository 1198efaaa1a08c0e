// The data term of unmixing, and its share of the duality gap.
//
// The dual value needs the least of term(x) - pull * x at each sample. `best` is nearly where that is
// taken. The bound holds for any point: below it lies the tangent there, bent by the least curvature
// that the term has, with a multiplier for the sum and abundances of at most `reach`.

#include "loops/region.cl"
#include "unmixing/mixture.cl"

enum { COST, GAP, SUMS };

__kernel void mixture_gap(__constant grid_t *layout, __global real *partial, __global const real *field,
                          __global const real *best, __global const real *pull, const real least_curvature,
                          const real reach, MIXTURE_ARGUMENTS, __global const int *region)
{
    const grid_t grid = *layout;
    DECLARE_SUMS(sums, SUMS);
    FOR_EACH_SITE(site, grid, THIS_LAYER) {
        const site_t counted = cut_to(region, grid, site);
        const vec seen = is_seen(data, site), curvature = seen * least_curvature;
        vec x[MATERIALS], near[MATERIALS], move[MATERIALS], slope[MATERIALS] = {0}, level = 0;
        get_all(x, field, site);
        add(&sums[COST], counted, add_slope(slope, x, data, spectra, site));
        get_all(near, best, site);
        EACH(i, MATERIALS) {
#ifdef FREE
            near[i] = seen > 0 ? near[i] : x[i];
#endif
            slope[i] = -get(pull, site, i), move[i] = x[i] - near[i];
        }
        add_slope(slope, near, data, spectra, site);
#ifndef FREE
        EACH(i, MATERIALS) level += near[i] * slope[i];
#endif
#ifdef AT_MOST_ONE
        level = smaller(level, 0);
#endif
        vec gap = bend(move, data, spectra, site) + level * (total(x, MATERIALS) - 1);
        EACH(i, MATERIALS) {
            const vec tilt = slope[i] - level;
            const vec further = clipped(-tilt / (curvature + TINY), -near[i], larger(reach - near[i], 0));
            gap += tilt * (move[i] - further) - curvature * further * further / 2;
        }
        add(&sums[GAP], counted, gap);
    }
    WRITE_SUMS(partial, sums, SUMS);
}
