// The points clip(f + length * direction), among which the constrained model looks for the one at a
// given distance from f.

#include "loops/sums.cl"
#include "regularizers/regularizer.cl"

// direction = keep * (u - f) - step * K'q
__kernel void set_direction(__constant grid_t *layout, __global real *direction, __global const real *u,
                  __global const real *q, __global const real *f, const real keep,
                  __global const real *steps)
{
    const grid_t grid = *layout;
    const real step_size = steps[image_of(grid, THIS_LAYER)];
    FOR_EACH_SITE(site, grid, THIS_LAYER) UNROLLED(channel, CHANNELS) {
        const vec residual = get(u, site, channel) - get(f, site, channel);
        put(direction, site, channel, keep * residual + step_size * minus_adjoint_K(q, site, channel));
    }
}

enum { FREE, CLIPPED, SUMS };

// The squared distance from f is length^2 * FREE + CLIPPED.
__kernel void distance_terms(__constant grid_t *layout, __global real *partial, __global const real *direction,
                      __global const real *f, __global const real *lengths, const real low, const real high)
{
    const grid_t grid = *layout;
    const real factor = lengths[image_of(grid, THIS_LAYER)];
    DECLARE_SUMS(sums, SUMS);
    FOR_EACH_SITE(site, grid, THIS_LAYER) UNROLLED(channel, CHANNELS) {
        const vec data = get(f, site, channel), towards = get(direction, site, channel);
        const vec wanted = factor * towards, allowed = clipped(wanted, low - data, high - data);
        add(&sums[FREE], site, allowed == wanted ? towards * towards : (vec)0);
        add(&sums[CLIPPED], site, allowed == wanted ? (vec)0 : allowed * allowed);
    }
    WRITE_SUMS(partial, sums, SUMS);
}

// A negative length leaves an image as it is.
__kernel void move_along(__constant grid_t *layout, __global real *u, __global const real *direction,
                    __global const real *f, __global const real *lengths, const real low, const real high)
{
    const grid_t grid = *layout;
    const real factor = lengths[image_of(grid, THIS_LAYER)];
    if (factor < 0) return;
    FOR_EACH_SITE(site, grid, THIS_LAYER) UNROLLED(channel, CHANNELS) {
        const vec moved = get(f, site, channel) + factor * get(direction, site, channel);
        put(u, site, channel, clipped(moved, low, high));
    }
}
