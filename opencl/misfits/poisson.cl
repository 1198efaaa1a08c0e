// Poisson noise: u - f + f log(f / u), for f >= 0 and low >= 0.

#define STRONGEST_PULL 1
#define STRONGEST_PUSH UNBOUNDED
#define NO_COUNT 1e-30f

// Taken from the rounded ratio, so that the terms cancel without error near 1.
INLINE vec deviance(vec ratio) { return (ratio - 1) - logarithm(ratio); }

INLINE vec noise_cost(vec u, vec f) { return f > NO_COUNT ? f * deviance(u / larger(f, NO_COUNT)) : u; }

// The positive root of u^2 - (y - step) u - step f, in the form that does not cancel.
INLINE vec noise_prox(vec y, vec f, real step)
{
    const vec middle = (y - step) / 2, product = step * f;
    const vec far = magnitude(middle) + root(middle * middle + product);
    return middle > 0 ? far : product / (far + TINY);
}

INLINE vec noise_gap(vec u, vec f, vec force, vec doubt, real low, real high)
{
    const vec resistance = 1 - force;
    const vec best = resistance > 0 ? clipped(f / larger(resistance, TINY), low, high) : (vec)high;
    const vec safe_best = larger(best, NO_COUNT), is_free = best > low && best < high ? (vec)1 : (vec)0;
    const vec slope = (resistance - f / safe_best) * (1 - is_free);
    const vec curved = f > NO_COUNT ? f * deviance(u / safe_best) : (vec)0;
    return slope * (u - best) + curved + (4 * EPSILON + doubt) * magnitude(u - best);
}
