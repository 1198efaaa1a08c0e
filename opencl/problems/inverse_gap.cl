// The objective and the duality gap behind an operator H, at the dual pair scales[image] * (y, q).
// As in denoising_gap.cl, each term of the gap is nonnegative. Without scales, only the objective is summed.

#include "loops/sums.cl"
#include "data_terms/data_term.cl"
#include "regularizers/regularizer.cl"

enum { COST, GAP, SUMS };

// `predicted` is Hx.
__kernel void data_sums(__constant grid_t *layout, __global real *partial, __global const real *predicted,
                        __global const real *f, const real background, __global const real *y,
                        __global const real *scales)
{
    const grid_t grid = *layout;
    const real scale = scales ? scales[image_of(grid, THIS_LAYER)] : 0;
    DECLARE_SUMS(sums, SUMS);
    FOR_EACH_SITE(site, grid, THIS_LAYER) {
        const datum_t datum = get_datum(f, site, 0);
        const vec u = larger(get(predicted, site, 0) + background, MIN_PREDICTION);
        add(&sums[COST], site, data_cost(u, datum));
        if (scales) add(&sums[GAP], site, data_gap(u, datum, scale * get(y, site, 0), 0, MIN_PREDICTION, UNBOUNDED, 0));
    }
    WRITE_SUMS(partial, sums, SUMS);
}

// The dual residual at a sample costs its size times the distance to the bound that absorbs it. Where
// there is no such bound the residual is rounding, and the minimiser is taken to be within a radius.
__kernel void image_sums(__constant grid_t *layout, __global real *partial, __global const real *x,
                         __global const parameters_t *by_image, __global const real *q, __global const real *adjoint_y,
                         __global const real *scales, const real low, const real high, const real radius_down,
                         const real radius_up)
{
    const grid_t grid = *layout;
    const parameters_t parameters = by_image[image_of(grid, THIS_LAYER)];
    const real scale = scales ? scales[image_of(grid, THIS_LAYER)] : 0;
    DECLARE_SUMS(sums, SUMS);
    FOR_EACH_SITE(site, grid, THIS_LAYER) {
        vec z[TERMS], dual[TERMS];
        apply_K(z, x, site);
        const vec cost = penalty(z, parameters);
        add(&sums[COST], site, cost);
        if (scales) {
            const vec u = get(x, site, 0), residual = scale * (minus_adjoint_K(q, site, 0) - get(adjoint_y, site, 0));
            const vec reach = residual > 0 ? smaller(high - u, radius_up) : smaller(u - low, radius_down);
            UNROLLED(i, TERMS) dual[i] = scale * get(q, site, i);
            vec gap = (cost + conjugate(dual, parameters) - dot_product(z, dual, TERMS)) + magnitude(residual) * reach;
            UNROLLED(i, UNKNOWNS - 1) gap += scale * magnitude(minus_adjoint_K(q, site, i + 1)) * radius_up;
            add(&sums[GAP], site, gap);
        }
    }
    WRITE_SUMS(partial, sums, SUMS);
}
