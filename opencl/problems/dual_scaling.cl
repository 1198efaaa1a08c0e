// The factors by which dual variables lie outside the domains of their conjugates. Dividing by the
// largest makes them feasible.

#define LARGEST
#include "loops/sums.cl"
#include "data_terms/data_term.cl"
#include "regularizers/regularizer.cl"

#ifdef HAS_AUXILIARY
// The auxiliary unknowns are free, so K'q must be exactly 0 on them.
__kernel void set_implied_dual(__constant grid_t *layout, __global real *q)
{
    const grid_t grid = *layout;
    FOR_EACH_SITE(site, grid, THIS_LAYER) UNROLLED(i, IMPLIED_TERMS) put(q, site, i, implied_dual(q, site, i));
}
#endif

// In denoising the data term's dual variable is -K'q.
__kernel void denoising_dual_ratio(__constant grid_t *layout, __global real *partial, __global const real *x,
                               __global const real *q, __global const real *f,
                               __global const parameters_t *by_image, const real low, const real high)
{
    const grid_t grid = *layout;
    DECLARE_SUMS(largest, 1);
    FOR_EACH_SITE(site, grid, THIS_LAYER) {
        const vec error = adjoint_rounding(q, site);
        UNROLLED(i, CHANNELS)
            add(largest, site, data_dual_ratio(get(x, site, i), get_datum(f, site, i), minus_adjoint_K(q, site, i), error, low, high));
#ifdef HAS_AUXILIARY
        vec implied[IMPLIED_TERMS];
        UNROLLED(i, IMPLIED_TERMS) implied[i] = get(q, site, i);
        add(largest, site, norm(implied, IMPLIED_TERMS) / (by_image[image_of(grid, THIS_LAYER)].weight + TINY));
#endif
    }
    WRITE_SUMS(partial, largest, 1);
}

// Behind an operator it has its own, y.
__kernel void y_ratio(__constant grid_t *layout, __global real *partial, __global const real *y, __global const real *f)
{
    const grid_t grid = *layout;
    DECLARE_SUMS(largest, 1);
    FOR_EACH_SITE(site, grid, THIS_LAYER)
        add(largest, site, data_dual_ratio(0, get_datum(f, site, 0), get(y, site, 0), 0, -UNBOUNDED, UNBOUNDED));
    WRITE_SUMS(partial, largest, 1);
}

__kernel void q_ratio(__constant grid_t *layout, __global real *partial, __global const real *q,
                             __global const parameters_t *by_image)
{
    const grid_t grid = *layout;
    const parameters_t parameters = by_image[image_of(grid, THIS_LAYER)];
    DECLARE_SUMS(largest, 1);
    FOR_EACH_SITE(site, grid, THIS_LAYER) {
        vec allowed[TERMS];
        UNROLLED(i, TERMS) allowed[i] = get(q, site, i);
        prox_conjugate(allowed, 0, parameters);
        UNROLLED(i, TERMS) add(largest, site, magnitude(get(q, site, i)) / (magnitude(allowed[i]) + TINY));
    }
    WRITE_SUMS(partial, largest, 1);
}

__kernel void overshoot_in_air(__constant grid_t *layout, __global real *residual, __global const real *x, const real air,
                               const real factor)
{
    const grid_t grid = *layout;
    FOR_EACH_SITE(site, grid, THIS_LAYER) WITH(vec, value, get(residual, site, 0))
        put(residual, site, 0, get(x, site, 0) < air && value > 0 ? factor * value : value);
}
