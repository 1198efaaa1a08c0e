// The relaxed steps of Chambolle and Pock's method: each moves 1 + overshoot times as far as the plain one.

#include "solvers/descent.cl"

INLINE void relaxed_ascent(__global real *q, __global const real *ahead, site_t site, real step, real overshoot,
                           strength_t strength)
{
    vec next[TERMS];
    ascent(next, q, ahead, site, step, strength);
    UNROLLED(i, TERMS) put(q, site, i, next[i] + overshoot * (next[i] - get(q, site, i)));
}

// `ahead` is the extrapolated x.
INLINE void relaxed_descent(__global real *x, __global real *ahead, __global const real *q, __global const real *f,
                            site_t site, real step, real overshoot, real low, real high)
{
    UNROLLED(i, UNKNOWNS) {
        const vec moved = get(x, site, i) + step * primal_pace(i) * pull(q, site, i);
        const vec next = primal_prox(moved, f, site, i, step, low, high);
        const vec move = next - get(x, site, i);
        put(ahead, site, i, next + move);
        put(x, site, i, next + overshoot * move);
    }
}

// The step of the data term's dual field, if there is a blur. `mean` is what x predicts for the data.
INLINE void relaxed_fit(__global real *y, vec mean, __global const real *f, site_t site, real step, real overshoot)
{
    const vec now = get(y, site, 0), next = misfit_ascent(now, mean, get(f, site, 0), step);
    put(y, site, 0, (next + overshoot * (next - now)) * site.inside);
}
