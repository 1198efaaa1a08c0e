// Forward differences, zero past the last sample, and minus their adjoint.

#include "loops/sites.cl"

INLINE vec forward_difference(__global const real *field, site_t site, int component, int axis)
{
    const vec next = get(field, moved_by(site, site.next[axis]), component);
    return (next - get(field, site, component)) * site.ahead[axis];
}

INLINE vec backward_difference(__global const real *field, site_t site, int component, int axis)
{
    const vec previous = get(field, moved_by(site, -site.previous[axis]), component);
    return get(field, site, component) * site.ahead[axis] - previous * site.behind[axis];
}

// It means something only `between` two neighbours.
INLINE vec second_difference(__global const real *field, site_t site, int component, int axis)
{
    const vec here = get(field, site, component);
    const vec rise = get(field, moved_by(site, site.next[axis]), component) - here;
    const vec fall = get(field, moved_by(site, -site.previous[axis]), component) - here;
    return (rise + fall) * (site.scale[axis] * site.scale[axis]);
}

// The gradient of all CHANNELS has the components axis * CHANNELS + channel.
INLINE void gradient(vec *out, __global const real *u, site_t site)
{
    UNROLLED(axis, DIMS) UNROLLED(channel, CHANNELS)
        out[axis * CHANNELS + channel] = forward_difference(u, site, channel, axis);
}

INLINE vec divergence(__global const real *q, site_t site, int channel)
{
    vec sum = backward_difference(q, site, channel, 0);
    UNROLLED(outer, DIMS - 1)
        sum += backward_difference(q, site, (outer + 1) * CHANNELS + channel, outer + 1);
    return sum;
}
