// The primal step of the general primal-dual methods.

#include "misfits/misfit.cl"
#include "regularizers/regularizer.cl"

// One component of prox(x - step * K'q).
INLINE vec descent(__global const real *x, __global const real *q, __global const real *f, site_t site,
                   int unknown, real step, real low, real high)
{
    const vec moved = get(x, site, unknown) + step * primal_pace(unknown) * pull(q, site, unknown);
    return unknown < CHANNELS ? misfit_prox(moved, get(f, site, unknown), step, low, high) : moved;
}
