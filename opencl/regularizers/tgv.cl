// Total generalised variation of second order: |grad u - v| + ratio * |Ev|, with E the symmetrised
// gradient. The slopes v lie between samples, as the differences do, so that a plane costs nothing.
//
// x is u and then v. Kx is the JUMPS, grad u - v, and then the BENDS: the diagonal of Ev, and its
// other entries times the root of 2. Each comes in CHANNELS consecutive components.

#include "operators/differences.cl"
#include "regularizers/norms.cl"

#define JUMPS (DIMS * CHANNELS)
#define BENDS (DIMS * (DIMS + 1) / 2 * CHANNELS)
#define TERMS (JUMPS + BENDS)
#define UNKNOWNS (CHANNELS + JUMPS)
#define ROOT_OF_HALF ((real)0.70710678f + (real)1.21016175e-8f)

INLINE int slope(int axis, int channel) { return (1 + axis) * CHANNELS + channel; }
INLINE int bend(int axis, int other, int channel)
{
    return JUMPS + (axis == other ? axis : DIMS + axis + other - 1) * CHANNELS + channel;
}

INLINE void analyse(vec *z, __global const real *x, site_t site)
{
    gradient(z, x, site);
    UNROLLED(axis, DIMS) UNROLLED(channel, CHANNELS) {
        const int own = slope(axis, channel);
        z[axis * CHANNELS + channel] -= get(x, site, own);
        z[bend(axis, axis, channel)] = backward_difference(x, site, own, axis) * between(site, axis);
        UNROLLED(other, DIMS) if (other < axis)
            z[bend(axis, other, channel)] = ROOT_OF_HALF * (forward_difference(x, site, own, other) +
                                                            forward_difference(x, site, slope(other, channel), axis));
    }
}

// One component of E'q, for the bends' part of q.
INLINE vec unbend(__global const real *q, site_t site, int jump)
{
    const int axis = jump / CHANNELS, channel = jump % CHANNELS;
    vec sum = forward_difference(q, site, bend(axis, axis, channel), axis);
    UNROLLED(other, DIMS) if (other != axis)
        sum += ROOT_OF_HALF * backward_difference(q, site, bend(axis, other, channel), other);
    return -sum;
}

INLINE vec pull(__global const real *q, site_t site, int unknown)
{
    if (unknown < CHANNELS) return divergence(q, site, unknown);
    return get(q, site, unknown - CHANNELS) - unbend(q, site, unknown - CHANNELS);
}

INLINE vec penalty(const vec *z, strength_t strength)
{
    return strength.weight * (norm(z, JUMPS) + strength.shape * norm(z + JUMPS, BENDS));
}

INLINE void constrain(vec *q, real step, strength_t strength)
{
    project_on_balls(q, JUMPS, JUMPS, strength.weight);
    project_on_balls(q + JUMPS, BENDS, BENDS, strength.weight * strength.shape);
}

// The build options SLOPE_PACE and BEND_PACE precondition the steps.
INLINE real primal_pace(int unknown) { return unknown < CHANNELS ? 1 : SLOPE_PACE; }
INLINE real dual_pace(int term) { return term < JUMPS ? 1 : BEND_PACE; }
