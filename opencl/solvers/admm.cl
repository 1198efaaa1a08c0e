// The per-sample steps of ADMM. A pace is the inverse of a penalty.

#include "solvers/relaxed.cl"

// out = -(K'q + b + slope), where b is the dual field of the bounds. The last two may be null.
__kernel void force(__constant grid_t *layout, __global real *out, __global const real *q,
                    __global const real *b, __global const real *slope)
{
    const grid_t grid = *layout;
    FOR_EACH_SITE(site, grid, THIS_LAYER) {
        const vec others = (b ? get(b, site, 0) : (vec)0) + (slope ? get(slope, site, 0) : (vec)0);
        put(out, site, 0, (pull(q, site, 0) - others) * site.inside);
    }
}

__kernel void smooth(__constant grid_t *layout, __global real *q, __global const real *ahead,
                     __global const strength_t *strengths, __global const real *paces, const real relaxation)
{
    const grid_t grid = *layout;
    const strength_t strength = strengths[image_of(grid, THIS_LAYER)];
    const real step = 1 / paces[image_of(grid, THIS_LAYER)];
    FOR_EACH_SITE(site, grid, THIS_LAYER) relaxed_ascent(q, ahead, site, step, relaxation - 1, strength);
}

// Sets x to the copy of the image that keeps the bounds, and moves b by what it differs.
__kernel void confine(__constant grid_t *layout, __global real *x, __global real *b, __global const real *ahead,
                      __global const real *paces, const real relaxation, const real low, const real high)
{
    const grid_t grid = *layout;
    const real pace = paces[image_of(grid, THIS_LAYER)];
    FOR_EACH_SITE(site, grid, THIS_LAYER) {
        const vec now = get(b, site, 0), wanted = get(ahead, site, 0) + pace * now;
        const vec allowed = clipped(wanted, low, high) * site.inside;
        put(x, site, 0, allowed);
        put(b, site, 0, now + relaxation * ((wanted - allowed) * (1 / pace) - now));
    }
}
