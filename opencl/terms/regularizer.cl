// A regulariser is weight * R(Kx). Its dual field q includes the weight. Each file supplies:
//
//   TERMS        the number of components of Kx
//   analyse      z = Kx
//   pull         one component of -K'q
//   penalty      weight * R(z)
//   constrain    the proximal map of the penalty's conjugate

#include "terms/tv.cl"

// The dual half-step of every primal-dual method.
INLINE void ascend(__global real *q, __global const real *x, site_t site, real step, real weight)
{
    vec z[TERMS];
    analyse(z, x, site);
    UNROLLED(i, TERMS) z[i] = get(q, site, i) + step * z[i];
    constrain(z, weight);
    UNROLLED(i, TERMS) put(q, site, i, z[i]);
}
