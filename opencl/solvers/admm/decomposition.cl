// ADMM for geometry and texture. The twin of solvers/admm/_decomposition.py.
//
// A primal field has two components, the image and its texture. Differences look backwards, and see
// zeros before the first row and column.

#include "loops/sites.cl"

INLINE vec geometry(__global const real *x, site_t site) { return get(x, site, 0) - get(x, site, 1); }

// Turns H'z, in the first component of `residual`, into the adjoints of all dual variables together.
__kernel void dual_residual(__constant grid_t *layout, __global real *residual, __global const real *q,
                           __global const real *b, const int has_rays)
{
    const grid_t grid = *layout;
    FOR_EACH_SITE(site, grid, THIS_LAYER) {
        vec adjoint_q = 0;
        UNROLLED(axis, 2) adjoint_q += get(q, site, axis) - site.ahead[axis] * get(q, moved_by(site, site.next[axis]), axis);
        put(residual, site, 0, (has_rays ? get(residual, site, 0) : (vec)0) + adjoint_q + get(b, site, 0));
        put(residual, site, 1, get(b, site, 1) - adjoint_q);
    }
}

// Takes the move that `x_bar` holds, and leaves the extrapolated point there.
__kernel void update_x(__constant grid_t *layout, __global real *x, __global real *x_bar, const real relaxation)
{
    const grid_t grid = *layout;
    FOR_EACH_SITE(site, grid, THIS_LAYER) UNROLLED(part, 2) {
        const vec here = get(x, site, part), move = get(x_bar, site, part);
        put(x, site, part, here + relaxation * move);
        put(x_bar, site, part, here + 2 * move);
    }
}

__kernel void update_q(__constant grid_t *layout, __global real *q, __global const real *x_bar,
                           const real weight, const real penalty, const real relaxation)
{
    const grid_t grid = *layout;
    FOR_EACH_SITE(site, grid, THIS_LAYER) {
        vec wanted[2];
        UNROLLED(axis, 2) {
            const vec before = site.behind[axis] * geometry(x_bar, moved_by(site, -site.previous[axis]));
            wanted[axis] = get(q, site, axis) + penalty * site.inside * (geometry(x_bar, site) - before);
        }
        const vec shrink = weight / larger(root(wanted[0] * wanted[0] + wanted[1] * wanted[1]), weight);
        UNROLLED(axis, 2) put(q, site, axis, get(q, site, axis) + relaxation * (shrink * wanted[axis] - get(q, site, axis)));
    }
}

// `limits` has the lower and the upper limit of each part in turn.
__kernel void update_box_dual(__constant grid_t *layout, __global real *dual, __global const real *x_bar,
                           __global const real *limits, const int part, const real penalty, const real relaxation)
{
    const grid_t grid = *layout;
    FOR_EACH_SITE(site, grid, THIS_LAYER) {
        const vec old = get(dual, site, part), here = get(x_bar, site, part);
        const vec clamped = clipped(old, penalty * (get(limits, site, 2 * part) - here), penalty * (get(limits, site, 2 * part + 1) - here));
        put(dual, site, part, old - relaxation * clamped);
    }
}

// For the term (x - centre)^2 / (2 variance). `terms` has the centre and the variance of each part in turn.
__kernel void update_quadratic_dual(__constant grid_t *layout, __global real *dual, __global const real *x_bar,
                           __global const real *terms, const int part, const real penalty, const real relaxation)
{
    const grid_t grid = *layout;
    FOR_EACH_SITE(site, grid, THIS_LAYER) {
        const vec old = get(dual, site, part), deviation = get(x_bar, site, part) - get(terms, site, 2 * part);
        const vec next = (old + penalty * deviation) / (1 + penalty * get(terms, site, 2 * part + 1));
        put(dual, site, part, (old + relaxation * (next - old)) * site.inside);
    }
}
