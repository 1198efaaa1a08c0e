// Poisson noise: u - f + f log(f / u), for f >= 0 and low >= 0.

#define STRONGEST_PULL 1
#define STRONGEST_PUSH UNBOUNDED
#define LEAST_MEAN 0
#define NO_COUNT 1e-30f
#define IMPOSSIBLE 1e20f // stands for infinity, which a compensated sum would turn into NaN

// Taken from the rounded ratio, so that the terms cancel without error near 1.
INLINE vec deviance(vec ratio) { return (ratio - 1) - logarithm(ratio); }

INLINE vec noise_cost(vec u, vec f)
{
    return f > NO_COUNT ? (u > 0 ? f * deviance(u / larger(f, NO_COUNT)) : (vec)IMPOSSIBLE) : u;
}

// Of u^2 - 2 middle u - product, in the form that does not cancel.
INLINE vec positive_root(vec middle, vec product)
{
    const vec far = magnitude(middle) + root(middle * middle + product);
    return middle > 0 ? far : product / (far + TINY);
}

INLINE vec noise_prox(vec y, vec f, real step) { return positive_root((y - step) / 2, step * f); }

INLINE vec noise_ascent(vec y, vec u, vec f, real step) { return 1 - positive_root((1 - y - step * u) / 2, step * f); }

INLINE vec noise_gap(vec u, vec f, vec force, vec doubt, real low, real high)
{
    const vec resistance = 1 - force;
    const vec best = resistance > 0 ? clipped(f / larger(resistance, TINY), low, high) : (vec)high;
    const vec safe_best = larger(best, NO_COUNT), is_free = best > low && best < high ? (vec)1 : (vec)0;
    const vec slope = (resistance - f / safe_best) * (1 - is_free);
    const vec curved = f > NO_COUNT ? f * deviance(u / safe_best) : (vec)0;
    return slope * (u - best) + curved + (4 * EPSILON + doubt) * magnitude(u - best);
}
