// Gaussian noise: (u - f)^2 / 2.

#define STRONGEST_PULL UNBOUNDED
#define STRONGEST_PUSH UNBOUNDED
#define LEAST_MEAN (-UNBOUNDED)

INLINE vec noise_cost(vec u, vec f) { return (u - f) * (u - f) / 2; }

INLINE vec noise_prox(vec y, vec f, real step) { return y + (f - y) * (step / (1 + step)); }

INLINE vec noise_ascent(vec y, vec u, vec f, real step) { return (y + step * (u - f)) * (1 / (1 + step)); }

INLINE vec noise_gap(vec u, vec f, vec force, vec doubt, real low, real high)
{
    const vec unbounded = f + force, best = clipped(unbounded, low, high);
    const vec distance = magnitude(u - best) + 2 * EPSILON * magnitude(f) + doubt;
    return distance * (distance / 2 + magnitude(best - unbounded));
}
