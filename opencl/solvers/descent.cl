// The primal step of the general primal-dual methods.

#include "misfits/misfit.cl"
#include "regularizers/regularizer.cl"

// The proximal map of one component of x. The regulariser's own unknowns have no data term.
INLINE vec primal_prox(vec moved, __global const real *f, site_t site, int unknown, real step, real low, real high)
{
    return unknown < CHANNELS ? misfit_prox(moved, get(f, site, unknown), step, low, high) : moved;
}
