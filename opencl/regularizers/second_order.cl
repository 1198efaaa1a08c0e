// The sum of the sizes of second differences along each axis.

#include "operators/differences.cl"
#include "regularizers/norms.cl"

#define TERMS (DIMS * CHANNELS)

INLINE void analyse(vec *z, __global const real *x, site_t site)
{
    UNROLLED(axis, DIMS) UNROLLED(channel, CHANNELS)
        z[axis * CHANNELS + channel] = second_difference(x, site, channel, axis) * between(site, axis);
}

// The stencil is symmetric, and q is 0 at both ends of each axis.
INLINE vec pull(__global const real *q, site_t site, int channel)
{
    vec sum = 0;
    UNROLLED(axis, DIMS) sum -= second_difference(q, site, axis * CHANNELS + channel, axis);
    return sum;
}

INLINE vec penalty(const vec *z, strength_t strength)
{
    return strength.weight * sum_of_norms(z, TERMS, CHANNELS);
}

INLINE void constrain(vec *q, real step, strength_t strength)
{
    project_on_balls(q, TERMS, CHANNELS, strength.weight);
}
