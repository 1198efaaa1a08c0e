// Impulse noise: |u - f|.

#define STRONGEST_PULL 1
#define STRONGEST_PUSH 1
#define LEAST_MEAN (-UNBOUNDED)

INLINE vec noise_cost(vec u, vec f) { return magnitude(u - f); }

// Written so that a sample that stays at f is exactly f.
INLINE vec noise_prox(vec y, vec f, real step) { return clipped(f, y - step, y + step); }

INLINE vec noise_ascent(vec y, vec u, vec f, real step) { return clipped(y + step * (u - f), -1, 1); }

INLINE vec noise_gap(vec u, vec f, vec force, vec doubt, real low, real high)
{
    const vec nearest = clipped(f, low, high), distance = magnitude(u - nearest);
    const vec at_nearest = distance * (1 + doubt) - force * (u - nearest) + 2 * EPSILON * magnitude(f);
    return at_nearest + larger(force + doubt - 1, 0) * (high - nearest) +
           larger(doubt - force - 1, 0) * (nearest - low);
}
