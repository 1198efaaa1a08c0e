// Total variation: isotropic, summed over the axes, or with Huber's rounded corner.

#include "operators/differences.cl"
#include "regularizers/norms.cl"

#define TERMS (DIMS * CHANNELS)
#ifdef ANISOTROPIC_TV
#define TERMS_PER_NORM CHANNELS
#else
#define TERMS_PER_NORM TERMS
#endif

INLINE void analyse(vec *z, __global const real *x, site_t site) { gradient(z, x, site); }

INLINE vec pull(__global const real *q, site_t site, int channel) { return divergence(q, site, channel); }

#ifdef HUBER_TV
INLINE real curvature(strength_t strength) { return strength.shape / (strength.weight + 1e-30f); }

INLINE vec penalty(const vec *z, strength_t strength)
{
    const vec length = norm(z, TERMS), rounded = smaller(length, strength.shape);
    return strength.weight * (length - rounded + rounded * rounded / (2 * strength.shape + TINY));
}

INLINE vec conjugate(const vec *q, strength_t strength)
{
    return dot_product(q, q, TERMS) * curvature(strength) / 2;
}
#else
INLINE vec penalty(const vec *z, strength_t strength)
{
    return strength.weight * sum_of_norms(z, TERMS, TERMS_PER_NORM);
}
#endif

INLINE void constrain(vec *q, real step, strength_t strength)
{
#ifdef HUBER_TV
    UNROLLED(i, TERMS) q[i] *= 1 / (1 + step * curvature(strength));
#endif
    project_on_balls(q, TERMS, TERMS_PER_NORM, strength.weight);
}
