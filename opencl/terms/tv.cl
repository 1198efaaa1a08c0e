// Total variation: isotropic, or with ANISOTROPIC the sum over the axes.

#include "operators/differences.cl"
#include "terms/norms.cl"

#define TERMS (DIMS * CHANNELS)
#ifdef ANISOTROPIC
#define TERMS_PER_NORM CHANNELS
#else
#define TERMS_PER_NORM TERMS
#endif

INLINE void analyse(vec *z, __global const real *x, site_t site) { gradient(z, x, site); }

INLINE vec pull(__global const real *q, site_t site, int channel) { return divergence(q, site, channel); }

INLINE vec penalty(const vec *z, real weight) { return weight * sum_of_norms(z, TERMS, TERMS_PER_NORM); }

INLINE void constrain(vec *q, real weight) { project_on_balls(q, TERMS, TERMS_PER_NORM, weight); }
