// The objective and the duality gap behind an operator H, at the dual pair gains[image] * (y, q).
// As in gap.cl, each term of the gap is nonnegative. Without gains, only the objective is summed.

#include "loops/sums.cl"
#include "misfits/misfit.cl"
#include "regularizers/regularizer.cl"

enum { COST, GAP, SUMS };

// `predicted` is Hx.
__kernel void data_sums(__constant grid_t *layout, __global real *partial, __global const real *predicted,
                        __global const real *f, const real background, __global const real *y,
                        __global const real *gains)
{
    const grid_t grid = *layout;
    const real gain = gains ? gains[image_of(grid, THIS_LAYER)] : 0;
    DECLARE_SUMS(sums, SUMS);
    FOR_EACH_SITE(site, grid, THIS_LAYER) {
        const vec data = get(f, site, 0), mean = larger(get(predicted, site, 0) + background, LEAST_MEAN);
        add(&sums[COST], site, misfit(mean, data));
        if (gains)
            add(&sums[GAP], site,
                IF_VALID(data, noise_gap(mean, data, gain * get(y, site, 0), 0, LEAST_MEAN, UNBOUNDED), (vec)0));
    }
    WRITE_SUMS(partial, sums, SUMS);
}

// `slope` is H'y. The force that is left on a sample costs its size times the room to the bound
// that resists it. Where none does, it is rounding, and the room counts as the reach that way.
__kernel void image_sums(__constant grid_t *layout, __global real *partial, __global const real *x,
                         __global const strength_t *strengths, __global const real *q, __global const real *slope,
                         __global const real *gains, const real low, const real high, const real reach_down,
                         const real reach_up)
{
    const grid_t grid = *layout;
    const strength_t strength = strengths[image_of(grid, THIS_LAYER)];
    const real gain = gains ? gains[image_of(grid, THIS_LAYER)] : 0;
    DECLARE_SUMS(sums, SUMS);
    FOR_EACH_SITE(site, grid, THIS_LAYER) {
        vec z[TERMS], dual[TERMS];
        analyse(z, x, site);
        const vec cost = penalty(z, strength);
        add(&sums[COST], site, cost);
        if (gains) {
            const vec u = get(x, site, 0), force = gain * (pull(q, site, 0) - get(slope, site, 0));
            const vec room = force > 0 ? smaller(high - u, reach_up) : smaller(u - low, reach_down);
            UNROLLED(i, TERMS) dual[i] = gain * get(q, site, i);
            vec gap = (cost + conjugate(dual, strength) - dot_product(z, dual, TERMS)) + magnitude(force) * room;
            UNROLLED(i, UNKNOWNS - 1) gap += gain * magnitude(pull(q, site, i + 1)) * reach_up;
            add(&sums[GAP], site, gap);
        }
    }
    WRITE_SUMS(partial, sums, SUMS);
}
