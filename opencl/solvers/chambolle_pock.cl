// Chambolle and Pock's primal-dual method (2011), relaxed, for any data term and regulariser.

#include "loops/sweep.cl"
#include "solvers/descent.cl"

// `ahead` is the extrapolated x. Each stage has a step and a relaxation; an image's pace
// multiplies its primal step and divides its dual one.
__kernel void chambolle_pock(__constant grid_t *layout, SWEEP_ARGUMENTS, __global real *x,
                             __global real *ahead, __global real *q, __global const real *f,
                             __global const strength_t *strengths, __global const real *paces,
                             const real low, const real high)
{
    const grid_t grid = *layout;
    FOR_EACH_STAGE(stage, layer, grid) {
        const real step = steps[2 * stage], overshoot = steps[2 * stage + 1] - 1;
        const real pace = paces[image_of(grid, layer)];
        if (stage % 2 == 0) {
            const strength_t strength = strengths[image_of(grid, layer)];
            FOR_EACH_SITE(site, grid, layer) {
                vec next[TERMS];
                ascent(next, q, ahead, site, step / pace, strength);
                UNROLLED(i, TERMS) put(q, site, i, next[i] + overshoot * (next[i] - get(q, site, i)));
            }
        } else {
            FOR_EACH_SITE(site, grid, layer) UNROLLED(i, UNKNOWNS) {
                const vec moved = get(x, site, i) + step * pace * primal_pace(i) * pull(q, site, i);
                const vec next = primal_prox(moved, f, site, i, step * pace, low, high);
                const vec move = next - get(x, site, i);
                put(ahead, site, i, next + move);
                put(x, site, i, next + overshoot * move);
            }
        }
    }
}
