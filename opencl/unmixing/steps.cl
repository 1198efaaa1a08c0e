// The per-sample steps from which the splitting and interior-point methods of unmixing are built.

#include "unmixing/data_term.cl"

// out = -(the gradient of the data term and of `barrier_weight` times the logarithmic barrier)
__kernel void minus_gradient(__constant grid_t *layout, __global real *out, __global const real *field, const real barrier_weight,
                    MIXTURE_ARGUMENTS)
{
    const grid_t grid = *layout;
    FOR_EACH_SITE(site, grid, THIS_LAYER) {
        vec x[MATERIALS], grad[MATERIALS] = {0};
        get_all(x, field, site);
        add_gradient(grad, x, data, spectra, site);
        EACH(i, MATERIALS) grad[i] = (barrier_weight > 0 ? barrier_weight / x[i] : (vec)0) - grad[i];
#ifdef AT_MOST_ONE
        if (barrier_weight > 0) EACH(i, MATERIALS) grad[i] -= barrier_weight / (1 - total(x, MATERIALS));
#endif
        put_all(out, site, grad);
    }
}

// out = x + step * M^-1 (minus_gradient + minus_adjoint), where `minus_adjoint` may be null and M is `metric` plus `barrier_weight` times
// the barrier's Hessian at x. With `keeps_sum`, M^-1 is that of the moves whose sum is 0.
__kernel void metric_step(__constant grid_t *layout, __global real *out, __global const real *field,
                      __global const real *minus_gradient, __global const real *minus_adjoint, const real step_size,
                      __global const real *metric, const real barrier_weight, const int keeps_sum)
{
    const grid_t grid = *layout;
    FOR_EACH_SITE(site, grid, THIS_LAYER) {
        vec x[MATERIALS], move[MATERIALS], ones[MATERIALS], m[ENTRIES], shared = 0;
        get_all(x, field, site);
#ifdef AT_MOST_ONE
        const vec rest = 1 - total(x, MATERIALS);
        if (barrier_weight > 0) shared = barrier_weight / (rest * rest);
#endif
        EACH(i, MATERIALS) {
            EACH(j, MATERIALS) if (j <= i) m[LOWER(i, j)] = metric[i * MATERIALS + j] + shared;
            if (barrier_weight > 0) m[LOWER(i, i)] += barrier_weight / (x[i] * x[i]);
            move[i] = get(minus_gradient, site, i) + (minus_adjoint ? get(minus_adjoint, site, i) : (vec)0), ones[i] = 1;
        }
        factorise(m, MATERIALS);
        substitute(move, m, MATERIALS);
        if (keeps_sum) fix_sum(move, m, ones, (1 - total(x, MATERIALS)) / step_size, MATERIALS);
        EACH(i, MATERIALS) x[i] += step_size * move[i];
        put_all(out, site, x);
    }
}

// Sets `x_bar` twice as far from x as `next` is, and moves x `relaxation` times as far.
__kernel void extrapolate(__constant grid_t *layout, __global real *x_bar, __global real *x, __global const real *next,
                          const real relaxation)
{
    const grid_t grid = *layout;
    FOR_EACH_SITE(site, grid, THIS_LAYER) EACH(i, MATERIALS) {
        const vec now = get(x, site, i), move = get(next, site, i) - now;
        put(x_bar, site, i, now + 2 * move);
        put(x, site, i, now + relaxation * move);
    }
}

__kernel void add_matrix_product(__constant grid_t *layout, __global real *out, __global const real *field,
                        __global const real *matrix)
{
    const grid_t grid = *layout;
    FOR_EACH_SITE(site, grid, THIS_LAYER) {
        vec x[MATERIALS], sum[MATERIALS];
        get_all(x, field, site);
        get_all(sum, out, site);
        add_product(sum, matrix, x);
        put_all(out, site, sum);
    }
}

// The nearest feasible abundances, by Michelot's method: lower all alike, and drop those that reach 0.
__kernel void project(__constant grid_t *layout, __global real *out, __global const real *field)
{
    const grid_t grid = *layout;
    FOR_EACH_SITE(site, grid, THIS_LAYER) {
        vec x[MATERIALS], multiplier = 0;
        get_all(x, field, site);
#ifndef FREE
        multiplier = (total(x, MATERIALS) - 1) / MATERIALS;
        for (int sweep = 1; sweep < MATERIALS; sweep++) {
            vec sum = -1, count = TINY;
            EACH(i, MATERIALS) sum += x[i] > multiplier ? x[i] : (vec)0, count += x[i] > multiplier ? (vec)1 : (vec)0;
            multiplier = larger(multiplier, sum / count);
        }
#endif
#ifdef AT_MOST_ONE
        multiplier = larger(multiplier, 0);
#endif
        EACH(i, MATERIALS) x[i] = larger(x[i] - multiplier, 0);
        renormalise(x);
        put_all(out, site, x);
    }
}

enum { OUTSIDE, ABOVE_TANGENT, SQUARED_MOVE, SUMS };

// t - log(1 + t), whose series does not cancel.
INLINE vec above_logarithm(vec t)
{
    const vec series = t * t * ((real)0.5f - t * (1 / (real)3 - t * ((real)0.25f - t / 5)));
    return magnitude(t) < (real)0.03f ? series : t - logarithm(larger(1 + t, TINY));
}

// The sides of the line search's test from `field` to `trial`, in the metric of `metric_step`.
__kernel void line_search_terms(__constant grid_t *layout, __global real *partial, __global const real *field,
                    __global const real *trial, const real barrier_weight, __global const real *metric,
                    const real metric_barrier, MIXTURE_ARGUMENTS)
{
    const grid_t grid = *layout;
    DECLARE_SUMS(sums, SUMS);
    FOR_EACH_SITE(site, grid, THIS_LAYER) {
        vec x[PARTS], next[PARTS], move[MATERIALS], weighed[MATERIALS] = {0}, outside = 0, square = 0;
        get_all(x, field, site);
        get_all(next, trial, site);
#ifdef AT_MOST_ONE
        x[MATERIALS] = 1 - total(x, MATERIALS), next[MATERIALS] = 1 - total(next, MATERIALS);
#endif
        EACH(i, MATERIALS) move[i] = next[i] - x[i];
        add_product(weighed, metric, move);
        EACH(i, MATERIALS) square += weighed[i] * move[i];
        vec above = bregman_distance(move, data, spectra, site);
        EACH(i, PARTS) {
            const vec t = (next[i] - x[i]) / x[i];
            outside += next[i] > 0 ? (vec)0 : (vec)1;
            above += barrier_weight * above_logarithm(t), square += metric_barrier * t * t;
        }
        add(&sums[OUTSIDE], site, outside);
        add(&sums[ABOVE_TANGENT], site, above);
        add(&sums[SQUARED_MOVE], site, square);
    }
    WRITE_SUMS(partial, sums, SUMS);
}

// The squared norm of PIPA's subgradient v, less its part along a fixed sum.
__kernel void subgradient_norm(__constant grid_t *layout, __global real *partial, __global const real *minus_gradient,
                     __global const real *minus_adjoint)
{
    const grid_t grid = *layout;
    DECLARE_SUMS(sums, 1);
    FOR_EACH_SITE(site, grid, THIS_LAYER) {
        vec v[MATERIALS], multiplier = 0;
        EACH(i, MATERIALS) v[i] = get(minus_gradient, site, i) + get(minus_adjoint, site, i);
#ifdef ONE
        multiplier = total(v, MATERIALS) / MATERIALS;
#endif
        EACH(i, MATERIALS) add(sums, site, (v[i] - multiplier) * (v[i] - multiplier));
    }
    WRITE_SUMS(partial, sums, 1);
}
