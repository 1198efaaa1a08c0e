// The exact minimiser of a quadratic over each sample's abundances, by a primal active-set method.

#include "unmixing/mixture.cl"

#if LANES > 1
#define ANY(flags) (lane_total(flags) > 0)
#else
#define ANY(flags) ((flags) > 0)
#endif

// Frees the abundance whose rise gains most, where `may`; returns 1 where none gains anything.
INLINE vec release(vec *is_free, const vec *x, const vec *slope, const vec *curvature, vec may)
{
    vec level = 0, best = 0, gains[PARTS];
#ifndef FREE
    EACH(i, PARTS) level += x[i] * slope[i];
#endif
    const vec size = total(x, PARTS);
    EACH(i, PARTS) {
        const vec rounding = 4 * EPSILON * (magnitude(level) + curvature[LOWER(i, i)] * size);
        gains[i] = (level - slope[i] - rounding) * (1 - is_free[i]) * may;
        best = larger(best, gains[i]);
    }
    EACH(i, PARTS) is_free[i] = best > 0 && gains[i] == best ? (vec)1 : is_free[i];
    return best > 0 ? (vec)0 : may;
}

// Moves a feasible x, at which the quadratic has this slope, to its minimiser. x stays feasible.
INLINE void descend(vec *x, vec *slope, const vec *curvature, vec busy)
{
    vec is_free[PARTS];
    EACH(i, PARTS) is_free[i] = x[i] > 0 ? (vec)1 : (vec)0;
    for (int round = 0; round < 4 * PARTS + 4 && ANY(busy); round++) {
        vec m[ENTRIES], move[PARTS], length = 1, limits[PARTS];
        EACH(i, PARTS) {
            EACH(j, PARTS) if (j < i) m[LOWER(i, j)] = curvature[LOWER(i, j)] * (is_free[i] * is_free[j]);
            m[LOWER(i, i)] = is_free[i] > 0 ? curvature[LOWER(i, i)] : (vec)1;
            move[i] = -slope[i] * is_free[i];
        }
        factorise(m, PARTS);
        substitute(move, m, PARTS);
#ifndef FREE
        fix_sum(move, m, is_free, 1 - total(x, PARTS), PARTS);
#endif
        EACH(i, PARTS) {
            limits[i] = x[i] + move[i] < 0 ? x[i] / -move[i] : (vec)2;
            length = smaller(length, limits[i]);
        }
        EACH(i, PARTS) {
            is_free[i] = busy > 0 && limits[i] == length ? (vec)0 : is_free[i];
            move[i] = busy > 0 ? larger(x[i] + length * move[i], 0) * is_free[i] - x[i] : (vec)0;
            x[i] += move[i];
        }
        EACH(i, PARTS) EACH(j, PARTS) slope[i] += curvature[ENTRY(i, j)] * move[j];
        busy -= release(is_free, x, slope, curvature, length < 1 ? (vec)0 : busy);
    }
}

// Minimises |x - centre|^2 / 2 in a metric, less pull * x, plus the data term; the last two may be
// null. The search begins at `start`, which must be feasible. `out` may be either of them.
__kernel void least(__constant grid_t *layout, __global real *out, __global const real *start,
                    __global const real *centre, __global const real *metric, __global const real *pull,
                    MIXTURE_ARGUMENTS)
{
    const grid_t grid = *layout;
    FOR_EACH_ROW(row, grid) FOR_EACH_COLUMN(column, grid) {
        const site_t site = moved_by(with_row_end(grid, row_start(grid, THIS_LAYER, row), column), column);
        vec x[PARTS], offset[MATERIALS], slope[PARTS] = {0}, curvature[ENTRIES] = {0};
        get_all(x, start, site);
        EACH(i, MATERIALS) {
            offset[i] = x[i] - get(centre, site, i);
            slope[i] = pull ? -get(pull, site, i) : (vec)0;
            EACH(j, MATERIALS) if (j <= i) curvature[LOWER(i, j)] = metric[i * MATERIALS + j];
        }
        add_product(slope, metric, offset);
        if (data) {
            add_slope(slope, x, data, spectra, site);
            add_curvature(curvature, data, spectra, site);
        }
#ifdef AT_MOST_ONE
        const vec rest = 1 - total(x, MATERIALS);
        x[MATERIALS] = rest > 2 * EPSILON ? rest : (vec)0;
#endif
#ifndef FREE
        // No move changes the sum, so a term in its square changes nothing but makes the matrix definite.
        vec stiffness = 0;
        EACH(i, MATERIALS) stiffness += curvature[LOWER(i, i)] / MATERIALS;
        EACH(entry, ENTRIES) curvature[entry] += stiffness;
#endif
        descend(x, slope, curvature, site.inside);
        tidy(x);
        put_all(out, site, x);
    }
}
