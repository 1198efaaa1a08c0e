// (1 - share) * |gradient| + share * |Hessian|, with share = parameters.extra. Kx has the gradient first.

#include "operators/hessian.cl"

#define FIRST_TERMS (DIMS * CHANNELS)
#define TERMS (FIRST_TERMS + HESSIAN_TERMS)

INLINE void apply_K(vec *z, __global const real *x, site_t site)
{
    gradient(z, x, site);
    hessian(z + FIRST_TERMS, x, site);
}

INLINE vec minus_adjoint_K(__global const real *q, site_t site, int channel)
{
    return divergence(q, site, channel) - hessian_adjoint(q, FIRST_TERMS, site, channel);
}

INLINE vec penalty(const vec *z, parameters_t parameters)
{
    const real share = parameters.extra;
    return parameters.weight * ((1 - share) * norm(z, FIRST_TERMS) + share * norm(z + FIRST_TERMS, HESSIAN_TERMS));
}

INLINE void prox_conjugate(vec *q, real step_size, parameters_t parameters)
{
    project_on_balls(q, FIRST_TERMS, FIRST_TERMS, parameters.weight * (1 - parameters.extra));
    project_on_balls(q + FIRST_TERMS, HESSIAN_TERMS, HESSIAN_TERMS, parameters.weight * parameters.extra);
}
