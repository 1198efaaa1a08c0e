// The regulariser of each material's map. With WAVELET, `x` holds its coefficients, and `is_detail`
// is 1 where they are penalised. K is then minus the transform, so that -K'q is the inverse of q.

#include "loops/region.cl"
#include "regularizers/regularizer.cl"

#ifdef WAVELET
#define PER_MAP 1
#else
#define PER_MAP TERMS
#endif

INLINE void roughness(vec *z, __global const real *x, __global const real *is_detail, site_t site, int map)
{
#ifdef WAVELET
    z[0] = -get(x, site, map) * get(is_detail, site, 0);
#else
    analyse(z, x + map * site.component, site);
#endif
}

INLINE void within_weight(vec *q, real weight)
{
#ifdef WAVELET
    q[0] = clipped(q[0], -weight, weight);
#else
    constrain(q, 0, (strength_t){weight, 0});
#endif
}

// Moves q `relaxation` times as far as to the projection of q + step * Kx.
__kernel void ascend_maps(__constant grid_t *layout, __global real *q, __global const real *x,
                          __global const real *is_detail, const real weight, const real step, const real relaxation)
{
    const grid_t grid = *layout;
    for (int map = 0; map < MATERIALS; map++) FOR_EACH_SITE(site, grid, THIS_LAYER) {
        vec next[PER_MAP];
        roughness(next, x, is_detail, site, map);
        UNROLLED(i, PER_MAP) next[i] = get(q, site, map * PER_MAP + i) + step * next[i];
        within_weight(next, weight);
        UNROLLED(i, PER_MAP) {
            const vec now = get(q, site, map * PER_MAP + i);
            put(q, site, map * PER_MAP + i, next[i] + (relaxation - 1) * (next[i] - now));
        }
    }
}

// out = -K'q, for differences.
__kernel void pull_maps(__constant grid_t *layout, __global real *out, __global const real *q)
{
    const grid_t grid = *layout;
    for (int map = 0; map < MATERIALS; map++) FOR_EACH_SITE(site, grid, THIS_LAYER)
        put(out, site, map, pull(q + map * TERMS * site.component, site, 0) * site.inside);
}

enum { COST, GAP, SUMS };

__kernel void roughness_gap(__constant grid_t *layout, __global real *partial, __global const real *q,
                            __global const real *x, __global const real *is_detail, const real weight,
                            __global const int *region)
{
    const grid_t grid = *layout;
    DECLARE_SUMS(sums, SUMS);
    for (int map = 0; map < MATERIALS; map++) FOR_EACH_SITE(site, grid, THIS_LAYER) {
        vec z[PER_MAP], dual[PER_MAP];
        roughness(z, x, is_detail, site, map);
        UNROLLED(i, PER_MAP) dual[i] = get(q, site, map * PER_MAP + i);
#ifdef WAVELET
        const vec cost = weight * magnitude(z[0]);
#else
        const vec cost = penalty(z, (strength_t){weight, 0});
#endif
        const site_t counted = cut_to(region, grid, site);
        add(&sums[COST], counted, cost);
        add(&sums[GAP], counted, cost - dot_product(z, dual, PER_MAP));
    }
    WRITE_SUMS(partial, sums, SUMS);
}
