// The exact minimiser of a quadratic over each sample's abundances, by a primal active-set method.

#include "unmixing/data_term.cl"

#if LANES > 1
#define ANY(flags) (lane_total(flags) > 0)
#else
#define ANY(flags) ((flags) > 0)
#endif

// Frees the abundance whose rise gains most, where `may`; returns 1 where none gains anything.
INLINE vec release_bound(vec *is_free, const vec *x, const vec *grad, const vec *curvature, vec may)
{
    vec multiplier = 0, best = 0, gains[PARTS];
#ifndef FREE
    EACH(i, PARTS) multiplier += x[i] * grad[i];
#endif
    const vec size = total(x, PARTS);
    EACH(i, PARTS) {
        const vec rounding = 4 * EPSILON * (magnitude(multiplier) + curvature[LOWER(i, i)] * size);
        gains[i] = (multiplier - grad[i] - rounding) * (1 - is_free[i]) * may;
        best = larger(best, gains[i]);
    }
    EACH(i, PARTS) is_free[i] = best > 0 && gains[i] == best ? (vec)1 : is_free[i];
    return best > 0 ? (vec)0 : may;
}

// Moves a feasible x, at which the quadratic has this gradient, to its minimiser. x stays feasible.
INLINE void active_set_method(vec *x, vec *grad, const vec *curvature, vec is_running)
{
    vec is_free[PARTS];
    EACH(i, PARTS) is_free[i] = x[i] > 0 ? (vec)1 : (vec)0;
    for (int iteration = 0; iteration < 4 * PARTS + 4 && ANY(is_running); iteration++) {
        vec m[ENTRIES], move[PARTS], share = 1, limits[PARTS];
        EACH(i, PARTS) {
            EACH(j, PARTS) if (j < i) m[LOWER(i, j)] = curvature[LOWER(i, j)] * (is_free[i] * is_free[j]);
            m[LOWER(i, i)] = is_free[i] > 0 ? curvature[LOWER(i, i)] : (vec)1;
            move[i] = -grad[i] * is_free[i];
        }
        factorise(m, PARTS);
        substitute(move, m, PARTS);
#ifndef FREE
        fix_sum(move, m, is_free, 1 - total(x, PARTS), PARTS);
#endif
        EACH(i, PARTS) {
            limits[i] = x[i] + move[i] < 0 ? x[i] / -move[i] : (vec)2;
            share = smaller(share, limits[i]);
        }
        EACH(i, PARTS) {
            is_free[i] = is_running > 0 && limits[i] == share ? (vec)0 : is_free[i];
            move[i] = is_running > 0 ? larger(x[i] + share * move[i], 0) * is_free[i] - x[i] : (vec)0;
            x[i] += move[i];
        }
        EACH(i, PARTS) EACH(j, PARTS) grad[i] += curvature[ENTRY(i, j)] * move[j];
        is_running -= release_bound(is_free, x, grad, curvature, share < 1 ? (vec)0 : is_running);
    }
}

// Minimises |x - centre|^2 / 2 in a metric, plus x'K'q, plus the data term; the last two may be
// null. The search begins at `start`, which must be feasible. `out` may be either of them.
__kernel void constrained_minimum(__constant grid_t *layout, __global real *out, __global const real *start,
                    __global const real *centre, __global const real *metric, __global const real *minus_adjoint,
                    MIXTURE_ARGUMENTS)
{
    const grid_t grid = *layout;
    FOR_EACH_ROW(row, grid) FOR_EACH_COLUMN(column, grid) {
        const site_t site = moved_by(with_row_end(grid, row_start(grid, THIS_LAYER, row), column), column);
        vec x[PARTS], offset[MATERIALS], grad[PARTS] = {0}, curvature[ENTRIES] = {0};
        get_all(x, start, site);
        EACH(i, MATERIALS) {
            offset[i] = x[i] - get(centre, site, i);
            grad[i] = minus_adjoint ? -get(minus_adjoint, site, i) : (vec)0;
            EACH(j, MATERIALS) if (j <= i) curvature[LOWER(i, j)] = metric[i * MATERIALS + j];
        }
        add_product(grad, metric, offset);
        if (data) {
            add_gradient(grad, x, data, spectra, site);
            add_curvature(curvature, data, spectra, site);
        }
#ifdef AT_MOST_ONE
        const vec rest = 1 - total(x, MATERIALS);
        x[MATERIALS] = rest > 2 * EPSILON ? rest : (vec)0;
#endif
#ifndef FREE
        // No move changes the sum, so a term in its square changes nothing but makes the matrix definite.
        vec augmentation = 0;
        EACH(i, MATERIALS) augmentation += curvature[LOWER(i, i)] / MATERIALS;
        EACH(entry, ENTRIES) curvature[entry] += augmentation;
#endif
        active_set_method(x, grad, curvature, site.inside);
        renormalise(x);
        put_all(out, site, x);
    }
}
