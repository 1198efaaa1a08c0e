// Makes a dual field feasible where no box around the minimiser is known: completes it, and finds
// how far it must be scaled down.

#define LARGEST
#include "loops/sums.cl"
#include "misfits/misfit.cl"
#include "regularizers/regularizer.cl"

#ifdef TGV
// The slopes are free, so no force may be left on them: the jumps' part must follow from the bends'.
__kernel void complete(__constant grid_t *layout, __global real *q)
{
    const grid_t grid = *layout;
    FOR_EACH_SITE(site, grid, THIS_LAYER) UNROLLED(i, JUMPS) put(q, site, i, unbend(q, site, i));
}
#endif

__kernel void largest_overload(__constant grid_t *layout, __global real *partial, __global const real *x,
                               __global const real *q, __global const real *f,
                               __global const strength_t *strengths, const real low, const real high)
{
    const grid_t grid = *layout;
    DECLARE_SUMS(largest, 1);
    FOR_EACH_SITE(site, grid, THIS_LAYER) {
        const vec doubt = doubt_in_pull(q, site);
        UNROLLED(i, CHANNELS)
            add(largest, site, overload(get(x, site, i), get(f, site, i), pull(q, site, i), doubt, low, high));
#ifdef TGV
        vec jumps[JUMPS];
        UNROLLED(i, JUMPS) jumps[i] = get(q, site, i);
        add(largest, site, norm(jumps, JUMPS) / (strengths[image_of(grid, THIS_LAYER)].weight + TINY));
#endif
    }
    WRITE_SUMS(partial, largest, 1);
}

// Behind an operator: the factors by which y and q reach beyond what their terms allow.
__kernel void data_strain(__constant grid_t *layout, __global real *partial, __global const real *y)
{
    const grid_t grid = *layout;
    DECLARE_SUMS(largest, 1);
    FOR_EACH_SITE(site, grid, THIS_LAYER)
        add(largest, site, larger(get(y, site, 0) / STRONGEST_PULL, -get(y, site, 0) / STRONGEST_PUSH));
    WRITE_SUMS(partial, largest, 1);
}

__kernel void penalty_strain(__constant grid_t *layout, __global real *partial, __global const real *q,
                             __global const strength_t *strengths)
{
    const grid_t grid = *layout;
    const strength_t strength = strengths[image_of(grid, THIS_LAYER)];
    DECLARE_SUMS(largest, 1);
    FOR_EACH_SITE(site, grid, THIS_LAYER) {
        vec allowed[TERMS];
        UNROLLED(i, TERMS) allowed[i] = get(q, site, i);
        constrain(allowed, 0, strength);
        UNROLLED(i, TERMS) add(largest, site, magnitude(get(q, site, i)) / (magnitude(allowed[i]) + TINY));
    }
    WRITE_SUMS(partial, largest, 1);
}
