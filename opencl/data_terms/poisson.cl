// Poisson noise: phi = u - f + f log(f / u), for f >= 0 and low >= 0.

#define MAX_RISE 1
#define MAX_FALL UNBOUNDED
#define MIN_PREDICTION 0
#define NO_COUNT 1e-30f

// r - 1 - log r. It is taken from the rounded ratio, so that the terms cancel without error near 1.
INLINE vec deviance(vec ratio) { return (ratio - 1) - logarithm(ratio); }

INLINE vec phi(vec u, vec f)
{
    return f > NO_COUNT ? (u > 0 ? f * deviance(u / larger(f, NO_COUNT)) : (vec)IMPOSSIBLE) : u;
}

// The positive root of u^2 - 2 middle u - product, in the form that does not cancel.
INLINE vec positive_root(vec middle, vec product)
{
    const vec far = magnitude(middle) + root(middle * middle + product);
    return middle > 0 ? far : product / (far + TINY);
}

INLINE vec phi_prox(vec v, vec f, factor_t step_size) { return positive_root((v - step_size) / 2, step_size * f); }

INLINE vec phi_prox_conjugate(vec y, vec u, vec f, factor_t step_size) { return 1 - positive_root((1 - y - step_size * u) / 2, step_size * f); }

INLINE vec phi_gap(vec u, vec f, vec s, vec error, real low, real high)
{
    const vec linear = 1 - s; // the coefficient of u in phi(u) - s * u
    const vec best = linear > 0 ? clipped(f / larger(linear, TINY), low, high) : (vec)high;
    const vec safe_best = larger(best, NO_COUNT), is_free = best > low && best < high ? (vec)1 : (vec)0;
    const vec slope = (linear - f / safe_best) * (1 - is_free);
    const vec curved = f > NO_COUNT ? f * deviance(u / safe_best) : (vec)0;
    return slope * (u - best) + curved + (4 * EPSILON + error) * magnitude(u - best);
}
