// Reduces the dual residual -(H'y + K'q), which must be 0 in a feasible dual pair, apart from what
// the multipliers of active bounds absorb. The twin of problems/inverse/_feasibility.py.

#include "data_terms/data_term.cl"
#include "loops/operator_sweep.cl"
#include "regularizers/regularizer.cl"

// A bound is active at a sample that is on or past its threshold, and its multiplier is then free.
// An interior point is on no bound; there the lower one's multiplier is at most barrier / (u - low).
typedef struct {
    real low, low_threshold, high_threshold, barrier_weight;
} bounds_t;

INLINE vec unabsorbed(vec residual, vec u, bounds_t bounds)
{
    const vec interior = bounds.barrier_weight > 0 ? bounds.barrier_weight / larger(u - bounds.low, TINY) : (vec)0;
    const vec downwards = u > bounds.low_threshold ? interior : (vec)UNBOUNDED;
    const vec upwards = u < bounds.high_threshold ? (vec)0 : (vec)UNBOUNDED;
    return residual - clipped(residual, -downwards, upwards);
}

// A projected gradient step of y on the squared residual; `predicted` is H times the residual.
INLINE void repair_y(__global real *y, __global const real *predicted, __global const real *f, site_t site, real step_size)
{
    put(y, site, 0, project_data_dual(get(y, site, 0) + step_size * get(predicted, site, 0), get_datum(f, site, 0)));
}

__kernel void data_dual_repair(__constant grid_t *layout, __global real *y, __global const real *predicted,
                               __global const real *f, const real step_size)
{
    const grid_t grid = *layout;
    FOR_EACH_SITE(site, grid, THIS_LAYER) repair_y(y, predicted, f, site, step_size);
}

// Even stages move `residual` a share of the way to the present residual. Odd ones take a projected
// step of y and q against it; `data_share` is the ratio of their steps.
__kernel void dual_repair(__constant grid_t *layout, SWEEP_ARGUMENTS, OPERATOR_ARGUMENTS, __global real *residual,
                          __global real *y, __global real *q, __global const real *x, __global const real *f,
                          __global const parameters_t *by_image, __global const bounds_t *limits, const real data_share)
{
    const grid_t grid = *layout;
    const bounds_t bounds = *limits;
    FOR_EACH_WIDE_STAGE(stage, layer, grid, reach) {
        const real step_size = steps[stage];
        APPLY_OPERATOR(grid, layer, stage, y, residual);
        if (stage % 2 == 0) {
            FOR_EACH_SITE(site, grid, layer) UNROLLED(i, UNKNOWNS) {
                vec now = minus_adjoint_K(q, site, i);
                if (i == 0) now = unabsorbed(now - get(applied, site, 0), get(x, site, 0), bounds);
                put(residual, site, i, ((1 - step_size) * get(residual, site, i) + step_size * primal_step_scale(i) * now) * site.inside);
            }
        } else {
            const parameters_t parameters = by_image[image_of(grid, layer)];
            FOR_EACH_SITE(site, grid, layer) {
                IF_ON_ONE_GRID(repair_y(y, applied, f, site, step_size * data_share));
                vec next[TERMS];
                apply_K(next, residual, site);
                UNROLLED(i, TERMS) next[i] = get(q, site, i) + step_size * dual_step_scale(i) * next[i];
                prox_conjugate(next, 0, parameters);
                UNROLLED(i, TERMS) put(q, site, i, next[i]);
            }
        }
    }
}
