// A regulariser is weight * R(Kx), where x is the image's CHANNELS and then any auxiliary unknowns.
// Its dual variable q includes the weight, and is 0 wherever Kx is not defined.
//
// The build option REGULARIZER names its file, which supplies:
//
//   TERMS             the number of components of Kx, and of q
//   apply_K           z = Kx
//   minus_adjoint_K   one component of -K'q; for the gradient, the divergence
//   penalty           weight * R(z)
//   prox_conjugate    the proximal map of step * penalty*, in place
//
// A penalty that is no norm defines HAS_CONJUGATE, and supplies:
//
//   conjugate         penalty*(q), at a q where it is finite
//
// One with auxiliary unknowns defines HAS_AUXILIARY, and supplies:
//
//   UNKNOWNS          the number of components of x
//   primal_step_scale, dual_step_scale   the diagonal preconditioner of x and of q
//   IMPLIED_TERMS, implied_dual   K'q must be 0 on those unknowns, which fixes the first components of q

#include "operators/differences.cl"
#include "regularizers/norms.cl"

// One for each image. `extra` is the regulariser's own parameter, such as Huber's delta.
typedef struct {
    real weight, extra;
} parameters_t;

#include REGULARIZER

#ifndef HAS_AUXILIARY
#define UNKNOWNS CHANNELS
INLINE real primal_step_scale(int unknown) { return 1; }
INLINE real dual_step_scale(int term) { return 1; }
#endif
#ifndef HAS_CONJUGATE
INLINE vec conjugate(const vec *q, parameters_t parameters) { return 0; }
#endif

// The dual step of every primal-dual method: next = prox(q + step * Kx).
INLINE void next_dual(vec *next, __global const real *q, __global const real *x, site_t site, real step_size,
                      parameters_t parameters)
{
    apply_K(next, x, site);
    UNROLLED(i, TERMS) next[i] = get(q, site, i) + step_size * dual_step_scale(i) * next[i];
    prox_conjugate(next, step_size, parameters);
}

INLINE void take_dual_step(__global real *q, __global const real *x, site_t site, real step_size, parameters_t parameters)
{
    vec next[TERMS];
    next_dual(next, q, x, site, step_size, parameters);
    UNROLLED(i, TERMS) put(q, site, i, next[i]);
}

// A bound on the rounding in K'q. Summed over the sites, it covers the neighbours' share too.
INLINE vec adjoint_rounding(__global const real *q, site_t site)
{
    vec size = 0;
    UNROLLED(i, TERMS) size += magnitude(get(q, site, i));
    return 4 * EPSILON * size;
}
