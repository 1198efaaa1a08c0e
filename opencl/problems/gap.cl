// The objective and the duality gap of denoising. The gap is summed from terms that are each
// nonnegative, so that float32 loses nothing to cancellation.

#include "loops/region.cl"
#include "misfits/misfit.cl"
#include "regularizers/regularizer.cl"

enum { MISFIT, PENALTY, MISFIT_GAP, PENALTY_GAP, SUMS };

// The dual point is gains[image] * q.
__kernel void gap(__constant grid_t *layout, __global real *partial, __global const real *x,
                  __global const real *q, __global const real *f, __global const strength_t *strengths,
                  __global const real *gains, const real low, const real high, const real reach,
                  __global const int *region)
{
    const grid_t grid = *layout;
    const strength_t strength = strengths[image_of(grid, THIS_LAYER)];
    const real gain = gains[image_of(grid, THIS_LAYER)];
    DECLARE_SUMS(sums, SUMS);
    FOR_EACH_SITE(site, grid, THIS_LAYER) {
        vec z[TERMS], dual[TERMS];
        analyse(z, x, site);
        UNROLLED(i, TERMS) dual[i] = gain * get(q, site, i);
        const vec cost = penalty(z, strength), doubt = gain * doubt_in_pull(q, site);
        vec fit = 0, fit_gap = 0;
        UNROLLED(channel, CHANNELS) {
            const vec u = get(x, site, channel), data = get(f, site, channel);
            fit += misfit(u, data);
            fit_gap += misfit_gap(u, data, gain * pull(q, site, channel), doubt, low, high, reach);
        }
        const site_t counted = cut_to(region, grid, site);
        add(&sums[MISFIT], counted, fit);
        add(&sums[PENALTY], counted, cost);
        add(&sums[MISFIT_GAP], counted, fit_gap);
        add(&sums[PENALTY_GAP], counted, cost + conjugate(dual, strength) - dot_product(z, dual, TERMS));
    }
    WRITE_SUMS(partial, sums, SUMS);
}
