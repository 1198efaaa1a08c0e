// The Chambolle-Pock operator T and its residual R = I - T, in the metric P of Sopasakis et al.
//
// A vector is z = (x, q), followed by Pz = (x / tau - K'q, q / sigma - Kx). Sums of vectors keep
// that form, and T needs Pz alone. So Rz with PRz takes one call of K and one of K'.
//
// With WITH_OPERATOR, z = (x, q, y), and H and y join K and q. `f` then holds H'y.

#include "loops/sweep.cl"
#include "solvers/steps.cl"

#ifdef WITH_OPERATOR
#define SIZE (UNKNOWNS + TERMS + 1)
#define DATA_STEP(tau) 0 // Pz has H'y already
#else
#define SIZE (UNKNOWNS + TERMS)
#define DATA_STEP(tau) (tau)
#endif

// One component of -K'q, less H'y if there is a blur.
INLINE vec minus_adjoints(__global const real *q, __global const real *f, site_t site, int unknown)
{
#ifdef WITH_OPERATOR
    if (unknown == 0) return minus_adjoint_K(q, site, 0) - get(f, site, 0);
#endif
    return minus_adjoint_K(q, site, unknown);
}

// Writes Pz for the point (x, q).
__kernel void lift(__constant grid_t *layout, __global real *z, __global const real *x, __global const real *q,
                   __global const real *f, __global const real *ratios, const real step_size)
{
    const grid_t grid = *layout;
    const real ratio = ratios[image_of(grid, THIS_LAYER)], tau = step_size * ratio, sigma = step_size / ratio;
    FOR_EACH_SITE(site, grid, THIS_LAYER) {
        vec Kx[TERMS];
        apply_K(Kx, x, site);
        UNROLLED(i, UNKNOWNS) {
            put(z, site, i, get(x, site, i));
            put(z, site, SIZE + i, get(x, site, i) / (tau * primal_step_scale(i)) + minus_adjoints(q, f, site, i) * site.inside);
        }
        UNROLLED(i, TERMS) {
            put(z, site, UNKNOWNS + i, get(q, site, i));
            put(z, site, SIZE + UNKNOWNS + i, get(q, site, i) / (sigma * dual_step_scale(i)) - Kx[i]);
        }
    }
}

// Sets (x, q) to Tz and r to Rz, in three stages.
__kernel void residual(__constant grid_t *layout, SWEEP_ARGUMENTS, __global real *r, __global real *x,
                       __global real *q, __global const real *z, __global const real *f,
                       __global const parameters_t *by_image, __global const real *ratios,
                       const real low, const real high)
{
    const grid_t grid = *layout;
    FOR_EACH_STAGE(stage, layer, grid) {
        const real ratio = ratios[image_of(grid, layer)], tau = steps[0] * ratio, sigma = steps[0] / ratio;
        if (stage == 0) {
            FOR_EACH_SITE(site, grid, layer) UNROLLED(i, UNKNOWNS) {
                const vec moved = tau * primal_step_scale(i) * get(z, site, SIZE + i);
                put(x, site, i, primal_prox(moved, f, site, i, DATA_STEP(tau), low, high) * site.inside);
            }
        } else if (stage == 1) {
            const parameters_t parameters = by_image[image_of(grid, layer)];
            FOR_EACH_SITE(site, grid, layer) {
                vec Kx[TERMS], next[TERMS];
                apply_K(Kx, x, site);
                UNROLLED(i, TERMS) next[i] = sigma * dual_step_scale(i) * (get(z, site, SIZE + UNKNOWNS + i) + 2 * Kx[i]);
                prox_conjugate(next, sigma, parameters);
                UNROLLED(i, TERMS) {
                    const int j = UNKNOWNS + i;
                    put(q, site, i, next[i]);
                    put(r, site, j, get(z, site, j) - next[i]);
                    put(r, site, SIZE + j, get(z, site, SIZE + j) + Kx[i] - next[i] * (1 / (sigma * dual_step_scale(i))));
                }
            }
        } else {
            FOR_EACH_SITE(site, grid, layer) UNROLLED(i, UNKNOWNS) {
                const vec next = get(x, site, i), lifted = next * (1 / (tau * primal_step_scale(i))) + minus_adjoints(q, f, site, i);
                put(r, site, i, get(z, site, i) - next);
                put(r, site, SIZE + i, get(z, site, SIZE + i) - lifted * site.inside);
            }
        }
    }
}

#ifdef WITH_OPERATOR
// The last component of what `lift` writes. `predicted` is Hx.
__kernel void lift_data(__constant grid_t *layout, __global real *z, __global const real *y,
                        __global const real *predicted, __global const real *ratios, const real step_size)
{
    const grid_t grid = *layout;
    const real sigma = step_size / ratios[image_of(grid, THIS_LAYER)];
    FOR_EACH_SITE(site, grid, THIS_LAYER) {
        put(z, site, SIZE - 1, get(y, site, 0));
        put(z, site, 2 * SIZE - 1, get(y, site, 0) / sigma - get(predicted, site, 0));
    }
}

// And of what `residual` writes; it goes between the first and the last stage.
__kernel void residual_data(__constant grid_t *layout, __global real *r, __global real *y, __global const real *z,
                            __global const real *predicted, __global const real *data, const real background,
                            __global const real *ratios, const real step_size)
{
    const grid_t grid = *layout;
    const real sigma = step_size / ratios[image_of(grid, THIS_LAYER)];
    FOR_EACH_SITE(site, grid, THIS_LAYER) {
        const vec Hx = get(predicted, site, 0), lifted = get(z, site, 2 * SIZE - 1) + Hx;
        const vec next = data_prox_conjugate(sigma * lifted, Hx + background, get_datum(data, site, 0), sigma) * site.inside;
        put(y, site, 0, next);
        put(r, site, SIZE - 1, get(z, site, SIZE - 1) - next);
        put(r, site, 2 * SIZE - 1, lifted - next * (1 / sigma));
    }
}
#endif
