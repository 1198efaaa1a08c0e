// The objective and the duality gap of denoising. The gap is summed from terms that are each
// nonnegative, so that float32 loses nothing to cancellation.

#include "loops/sums.cl"
#include "terms/gaussian.cl"
#include "terms/regularizer.cl"

enum { MISFIT, PENALTY, GAP, SUMS };

// The dual point is gains[image] * q.
__kernel void gap(__constant grid_t *layout, __global real *partial, __global const real *x,
                  __global const real *q, __global const real *f, __global const real *weights,
                  __global const real *gains, const real low, const real high)
{
    const grid_t grid = *layout;
    const real weight = weights[image_of(grid, THIS_LAYER)], gain = gains[image_of(grid, THIS_LAYER)];
    DECLARE_SUMS(sums, SUMS);
    FOR_EACH_SITE(site, grid, THIS_LAYER) {
        vec z[TERMS], dual[TERMS], dual_size = 0;
        analyse(z, x, site);
        UNROLLED(i, TERMS) {
            dual[i] = gain * get(q, site, i);
            dual_size += magnitude(dual[i]);
        }
        const vec cost = penalty(z, weight);
        vec fit = 0, excess = cost - dot_product(z, dual, TERMS);
        UNROLLED(channel, CHANNELS) {
            const vec u = get(x, site, channel), data = get(f, site, channel);
            // Covers the rounding of the data to `real`, and of the force.
            const vec slack = 2 * EPSILON * (magnitude(data) + 2 * dual_size);
            fit += misfit(u, data);
            excess += misfit_gap(u, data, gain * pull(q, site, channel), low, high, slack);
        }
        add(&sums[MISFIT], site, fit);
        add(&sums[PENALTY], site, cost);
        add(&sums[GAP], site, excess);
    }
    WRITE_SUMS(partial, sums, SUMS);
}
