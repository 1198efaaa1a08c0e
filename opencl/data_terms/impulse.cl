// Impulse noise: phi = |u - f|.

#define MAX_RISE 1
#define MAX_FALL 1
#define MIN_PREDICTION (-UNBOUNDED)

INLINE vec phi(vec u, vec f) { return magnitude(u - f); }

// Written so that a sample that stays at f is exactly f.
INLINE vec phi_prox(vec v, vec f, factor_t step_size) { return clipped(f, v - step_size, v + step_size); }

INLINE vec phi_prox_conjugate(vec y, vec u, vec f, factor_t step_size) { return clipped(y + step_size * (u - f), -1, 1); }

INLINE vec phi_gap(vec u, vec f, vec s, vec error, real low, real high)
{
    const vec nearest = clipped(f, low, high), deviation = magnitude(u - nearest);
    const vec at_nearest = deviation * (1 + error) - s * (u - nearest) + 2 * EPSILON * magnitude(f);
    return at_nearest + larger(s + error - 1, 0) * (high - nearest) +
           larger(error - s - 1, 0) * (nearest - low);
}
