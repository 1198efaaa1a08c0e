// Total generalised variation of second order: |grad u - v| + ratio * |Ev|, with E the symmetrised
// gradient. The slopes v lie between samples, as the differences do, so that a plane costs nothing.
//
// x is u and then v. Kx has the FIRST_TERMS, grad u - v, and then the SECOND_TERMS: the diagonal of Ev,
// and its other entries times the root of 2. Each comes in CHANNELS consecutive components.

#define HAS_AUXILIARY
#define FIRST_TERMS (DIMS * CHANNELS)
#define SECOND_TERMS (DIMS * (DIMS + 1) / 2 * CHANNELS)
#define TERMS (FIRST_TERMS + SECOND_TERMS)
#define IMPLIED_TERMS FIRST_TERMS
#define UNKNOWNS (CHANNELS + FIRST_TERMS)

INLINE int slope(int axis, int channel) { return (1 + axis) * CHANNELS + channel; }
INLINE int entry(int axis, int other, int channel)
{
    return FIRST_TERMS + (axis == other ? axis : DIMS + axis + other - 1) * CHANNELS + channel;
}

INLINE void apply_K(vec *z, __global const real *x, site_t site)
{
    gradient(z, x, site);
    UNROLLED(axis, DIMS) UNROLLED(channel, CHANNELS) {
        const int own = slope(axis, channel);
        z[axis * CHANNELS + channel] -= get(x, site, own);
        z[entry(axis, axis, channel)] = backward_difference(x, site, own, axis) * between(site, axis);
        UNROLLED(other, DIMS) if (other < axis)
            z[entry(axis, other, channel)] = ROOT_OF_HALF * (forward_difference(x, site, own, other) +
                                                            forward_difference(x, site, slope(other, channel), axis));
    }
}

// One component of E'q, for the part of q that belongs to Ev.
INLINE vec implied_dual(__global const real *q, site_t site, int term)
{
    const int axis = term / CHANNELS, channel = term % CHANNELS;
    vec sum = forward_difference(q, site, entry(axis, axis, channel), axis);
    UNROLLED(other, DIMS) if (other != axis)
        sum += ROOT_OF_HALF * backward_difference(q, site, entry(axis, other, channel), other);
    return -sum;
}

INLINE vec minus_adjoint_K(__global const real *q, site_t site, int unknown)
{
    if (unknown < CHANNELS) return divergence(q, site, unknown);
    return get(q, site, unknown - CHANNELS) - implied_dual(q, site, unknown - CHANNELS);
}

INLINE vec penalty(const vec *z, parameters_t parameters)
{
    return parameters.weight * (norm(z, FIRST_TERMS) + parameters.extra * norm(z + FIRST_TERMS, SECOND_TERMS));
}

INLINE void prox_conjugate(vec *q, real step_size, parameters_t parameters)
{
    project_on_balls(q, FIRST_TERMS, FIRST_TERMS, parameters.weight);
    project_on_balls(q + FIRST_TERMS, SECOND_TERMS, SECOND_TERMS, parameters.weight * parameters.extra);
}

// The build options SLOPE_STEP_SCALE and SECOND_STEP_SCALE precondition the steps.
INLINE real primal_step_scale(int unknown) { return unknown < CHANNELS ? 1 : SLOPE_STEP_SCALE; }
INLINE real dual_step_scale(int term) { return term < FIRST_TERMS ? 1 : SECOND_STEP_SCALE; }
