// A regulariser is weight * R(Kx), where x is the image's CHANNELS and then any unknowns of the
// regulariser's own. Its dual field q includes the weight, and is 0 wherever Kx is not defined.
// The build option TV, ANISOTROPIC_TV, HUBER_TV, SECOND_ORDER or TGV picks a file, which supplies:
//
//   UNKNOWNS, TERMS   the number of components of x and of Kx
//   analyse           z = Kx
//   pull              one component of -K'q
//   penalty           weight * R(z)
//   conjugate         the penalty's conjugate, at a q where it is finite
//   constrain         the conjugate's proximal map
//   primal_pace       what multiplies the step of a component of x
//   dual_pace         and of q

#include "loops/lanes.cl"

// One for each image. `shape` is Huber's delta, or TGV's ratio.
typedef struct {
    real weight, shape;
} strength_t;

#if defined(TGV)
#include "regularizers/tgv.cl"
#elif defined(SECOND_ORDER)
#include "regularizers/second_order.cl"
#else
#include "regularizers/tv.cl"
#endif

#ifndef TGV
#define UNKNOWNS CHANNELS
INLINE real primal_pace(int unknown) { return 1; }
INLINE real dual_pace(int term) { return 1; }
#endif
#ifndef HUBER_TV
INLINE vec conjugate(const vec *q, strength_t strength) { return 0; }
#endif

// The dual step of every primal-dual method: next = prox(q + step * Kx).
INLINE void ascent(vec *next, __global const real *q, __global const real *x, site_t site, real step,
                   strength_t strength)
{
    analyse(next, x, site);
    UNROLLED(i, TERMS) next[i] = get(q, site, i) + step * dual_pace(i) * next[i];
    constrain(next, step, strength);
}

INLINE void ascend(__global real *q, __global const real *x, site_t site, real step, strength_t strength)
{
    vec next[TERMS];
    ascent(next, q, x, site, step, strength);
    UNROLLED(i, TERMS) put(q, site, i, next[i]);
}

// A bound on the rounding in `pull`. Summed over the sites, it covers the neighbours' share too.
INLINE vec doubt_in_pull(__global const real *q, site_t site)
{
    vec size = 0;
    UNROLLED(i, TERMS) size += magnitude(get(q, site, i));
    return 4 * EPSILON * size;
}
