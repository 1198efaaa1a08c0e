// The regulariser, applied to each material's map on its own. With wavelets, `x` holds the
// coefficients, and `is_detail` is 1 where they are penalised; otherwise it is null.

#include "loops/region.cl"
#include "regularizers/regularizer.cl"

INLINE void apply_K_to_map(vec *z, __global const real *x, __global const real *is_detail, site_t site, int map)
{
    apply_K(z, x + map * site.component, site);
    if (TERMS == 1 && is_detail) z[0] *= get(is_detail, site, 0);
}

// Moves q `relaxation` times as far as to the projection of q + step * Kx.
__kernel void maps_dual_step(__constant grid_t *layout, __global real *q, __global const real *x,
                          __global const real *is_detail, const real weight, const real step_size, const real relaxation)
{
    const grid_t grid = *layout;
    for (int map = 0; map < MATERIALS; map++) FOR_EACH_SITE(site, grid, THIS_LAYER) {
        vec next[TERMS];
        apply_K_to_map(next, x, is_detail, site, map);
        UNROLLED(i, TERMS) next[i] = get(q, site, map * TERMS + i) + step_size * next[i];
        prox_conjugate(next, 0, (parameters_t){weight, 0});
        UNROLLED(i, TERMS) {
            const vec now = get(q, site, map * TERMS + i);
            put(q, site, map * TERMS + i, next[i] + (relaxation - 1) * (next[i] - now));
        }
    }
}

// out = -K'q, for differences.
__kernel void maps_minus_adjoint(__constant grid_t *layout, __global real *out, __global const real *q)
{
    const grid_t grid = *layout;
    for (int map = 0; map < MATERIALS; map++) FOR_EACH_SITE(site, grid, THIS_LAYER)
        put(out, site, map, minus_adjoint_K(q + map * TERMS * site.component, site, 0) * site.inside);
}

enum { COST, GAP, SUMS };

__kernel void maps_gap(__constant grid_t *layout, __global real *partial, __global const real *q,
                            __global const real *x, __global const real *is_detail, const real weight,
                            __global const int *region)
{
    const grid_t grid = *layout;
    DECLARE_SUMS(sums, SUMS);
    for (int map = 0; map < MATERIALS; map++) FOR_EACH_SITE(site, grid, THIS_LAYER) {
        vec z[TERMS], dual[TERMS];
        apply_K_to_map(z, x, is_detail, site, map);
        UNROLLED(i, TERMS) dual[i] = get(q, site, map * TERMS + i);
        const vec cost = penalty(z, (parameters_t){weight, 0});
        const site_t counted = cut_to(region, grid, site);
        add(&sums[COST], counted, cost);
        add(&sums[GAP], counted, cost - dot_product(z, dual, TERMS));
    }
    WRITE_SUMS(partial, sums, SUMS);
}
