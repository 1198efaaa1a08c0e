// Gradient projection on F(q) = |u|^2 / 2, with u = f + div q (Zhu, chapter 4). One sweep takes the
// last move, proposes the next, and measures it. F is quadratic, so every step rule follows from
// these sums. The option PROJECTED, TANGENT or SQP picks the proposal.

#include "loops/sums.cl"
#include "loops/sweep.cl"
#include "regularizers/regularizer.cl"

enum { TAKE, PROPOSE, MEASURE, MEASURE_TWICE };
enum { LENGTH, FALL, GAP, CURVATURE, SECOND_CURVATURE, SUMS };

#ifdef SQP
#define ON_SPHERE 0.999f
#else
#define ON_SPHERE (1 - 16 * EPSILON)
#endif

// The move of one group of components. `slope` is grad u, which is minus F's gradient.
INLINE void propose(vec *move, const vec *q, const vec *slope, real step_size, real weight)
{
#ifndef PROJECTED
    const vec outwards = larger(dot_product(q, slope, TERMS_PER_NORM), 0) * (1 / (weight * weight + TINY));
    const real least = ON_SPHERE * weight;
    const vec multiplier = dot_product(q, q, TERMS_PER_NORM) >= least * least ? outwards : (vec)0;
#endif
#if defined(TANGENT)
    UNROLLED(i, TERMS_PER_NORM) move[i] = (slope[i] - multiplier * q[i]) * (weight > 0 ? 1 : 0);
#else
#ifdef SQP
    const vec damped_step = step_size / (1 + step_size * multiplier);
    UNROLLED(i, TERMS_PER_NORM) move[i] = q[i] + damped_step * (slope[i] - multiplier * q[i]);
#else
    UNROLLED(i, TERMS_PER_NORM) move[i] = q[i] + step_size * slope[i];
#endif
    project_on_balls(move, TERMS_PER_NORM, TERMS_PER_NORM, weight);
    UNROLLED(i, TERMS_PER_NORM) move[i] -= q[i];
#endif
}

// `steps` has the fraction of the last move to take, and the step of the next. `change` is the
// move's divergence, which only the last stage needs.
__kernel void gradient_projection(__constant grid_t *layout, SWEEP_ARGUMENTS, __global real *partial,
                                  __global real *u, __global real *q, __global real *move,
                                  __global real *change, __global const parameters_t *by_image)
{
    const grid_t grid = *layout;
    const real fraction = steps[0], step_size = steps[1];
    DECLARE_SUMS(sums, 3);
    FOR_EACH_STAGE(stage, layer, grid) {
        UNROLLED(i, 3) sums[i].total = 0;
        if (stage == TAKE) {
            FOR_EACH_SITE(site, grid, layer) {
                UNROLLED(i, CHANNELS) put(u, site, i, get(u, site, i) + fraction * minus_adjoint_K(move, site, i));
                UNROLLED(i, TERMS) put(q, site, i, get(q, site, i) + fraction * get(move, site, i));
            }
        } else if (stage == PROPOSE) {
            const parameters_t parameters = by_image[image_of(grid, layer)];
            FOR_EACH_SITE(site, grid, layer) {
                vec slope[TERMS], dual[TERMS], next[TERMS];
                apply_K(slope, u, site);
                UNROLLED(i, TERMS) dual[i] = get(q, site, i);
                UNROLLED(group, TERMS / TERMS_PER_NORM) {
                    const int first = group * TERMS_PER_NORM;
                    propose(next + first, dual + first, slope + first, step_size, parameters.weight);
                }
                UNROLLED(i, TERMS) put(move, site, i, next[i]);
                add_roughly(&sums[LENGTH], dot_product(next, next, TERMS));
                add_roughly(&sums[FALL], dot_product(next, slope, TERMS));
                add_roughly(&sums[GAP], penalty(slope, parameters) - dot_product(dual, slope, TERMS));
            }
        } else if (stage == MEASURE) {
            FOR_EACH_SITE(site, grid, layer) UNROLLED(i, CHANNELS) {
                const vec value = minus_adjoint_K(move, site, i);
                add_roughly(sums, value * value);
                if (change) put(change, site, i, value);
            }
        } else {
            FOR_EACH_SITE(site, grid, layer) {
                vec slope[TERMS];
                apply_K(slope, change, site);
                add_roughly(sums, dot_product(slope, slope, TERMS));
            }
        }
        const int written = stage == TAKE ? 0 : stage == PROPOSE ? 3 : 1;
        const int first = stage <= PROPOSE ? LENGTH : CURVATURE + stage - MEASURE;
        WRITE_SUMS_AT(partial + group_number(layer) * SUMS + first, sums, written);
    }
}
