// Total variation with Huber's function, which is quadratic up to delta = parameters.extra.

#include "regularizers/gradient.cl"

#define HAS_CONJUGATE

// The conjugate is this times |q|^2 / 2, on the ball of the weight.
INLINE real curvature(parameters_t parameters) { return parameters.extra / (parameters.weight + 1e-30f); }

INLINE vec penalty(const vec *z, parameters_t parameters)
{
    const vec size = norm(z, TERMS), rounded = smaller(size, parameters.extra);
    return parameters.weight * (size - rounded + rounded * rounded / (2 * parameters.extra + TINY));
}

INLINE vec conjugate(const vec *q, parameters_t parameters) { return dot_product(q, q, TERMS) * curvature(parameters) / 2; }

INLINE void prox_conjugate(vec *q, real step_size, parameters_t parameters)
{
    UNROLLED(i, TERMS) q[i] *= 1 / (1 + step_size * curvature(parameters));
    project_on_balls(q, TERMS, TERMS, parameters.weight);
}
