// Gaussian noise: phi = (u - f)^2 / 2.

#define MAX_RISE UNBOUNDED
#define MAX_FALL UNBOUNDED
#define MIN_PREDICTION (-UNBOUNDED)

INLINE vec phi(vec u, vec f) { return (u - f) * (u - f) / 2; }

INLINE vec phi_prox(vec v, vec f, factor_t step_size) { return v + (f - v) * (step_size / (1 + step_size)); }

INLINE vec phi_prox_conjugate(vec y, vec u, vec f, factor_t step_size) { return (y + step_size * (u - f)) * (1 / (1 + step_size)); }

INLINE vec phi_gap(vec u, vec f, vec s, vec error, real low, real high)
{
    const vec unbounded = f + s, best = clipped(unbounded, low, high);
    const vec deviation = magnitude(u - best) + 2 * EPSILON * magnitude(f) + error;
    return deviation * (deviation / 2 + magnitude(best - unbounded));
}
