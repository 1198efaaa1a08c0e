// The primal step of the general primal-dual methods.

#include "misfits/misfit.cl"
#include "regularizers/regularizer.cl"

// The proximal map of one component of x. The regulariser's own unknowns have no data term.
// With BLURRED the data term has a dual field y of its own, and `f` holds its slope H'y.
INLINE vec primal_prox(vec moved, __global const real *f, site_t site, int unknown, real step, real low, real high)
{
    if (unknown >= CHANNELS) return moved;
#ifdef BLURRED
    return clipped(moved - step * get(f, site, unknown), low, high) * site.inside;
#else
    return misfit_prox(moved, get(f, site, unknown), step, low, high);
#endif
}
