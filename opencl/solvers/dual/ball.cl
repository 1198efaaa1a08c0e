// One block's problem in isotropic BCD: minimise p'Hp / 2 - r'p over |p| <= radius, where
// H = diag(s^2) + aa', s is the axes' scales, and a is s but 0 where there is no neighbour.
//
// The solution is (H + l)^-1 r for a multiplier l >= 0 (Zhu, 5.14). Newton's method finds l from
// 1 / |p(l)|, which is nearly linear. The inverse is an adjugate over a determinant.

#include "loops/sites.cl"
#include "regularizers/norms.cl"

// Beyond the largest multiplier, p is along r to the last digit that the gap can see.
#ifdef DOUBLE
#define NEWTON_STEPS 4
#define LARGEST_MULTIPLIER 1e15f
#else
#define NEWTON_STEPS 1
#define LARGEST_MULTIPLIER 1e5f
#endif
#define SMALLEST_RADIUS 1e-18f

// out = adjugate(H + l) r. Returns the determinant.
INLINE vec adjugate_times(vec *out, const vec *r, site_t site, vec l)
{
    const vec *a = site.ahead;
    vec diagonal[3] = {1, 1, 1};
    UNROLLED(k, DIMS) diagonal[k] = site.scale[k] * site.scale[k] + l;
    vec determinant = diagonal[0] * diagonal[1] * diagonal[2];
    UNROLLED(k, DIMS) {
        const vec others = diagonal[(k + 1) % 3] * diagonal[(k + 2) % 3];
        determinant += a[k] * a[k] * others;
        out[k] = others * r[k];
        UNROLLED(j, DIMS) if (j != k) out[k] += diagonal[3 - j - k] * (a[j] * (a[j] * r[k] - a[k] * r[j]));
    }
    return determinant;
}

// `slope` is r - H old.
INLINE void best_in_ball(vec *p, const vec *old, const vec *slope, site_t site, real radius)
{
    const real per_radius = 1 / (radius + SMALLEST_RADIUS);
    const vec flow = dot_product(old, site.ahead, DIMS);
    vec r[DIMS], twice[DIMS];
    UNROLLED(k, DIMS) r[k] = slope[k] + site.scale[k] * site.scale[k] * old[k] + site.ahead[k] * flow;

    // This is the multiplier itself if the block is already at its best.
    vec l = clipped(dot_product(old, slope, DIMS) * (per_radius * per_radius), 0, LARGEST_MULTIPLIER);
    vec determinant = adjugate_times(p, r, site, l);
    UNROLLED(iteration, NEWTON_STEPS) {
        const vec square = dot_product(p, p, DIMS);
        adjugate_times(twice, p, site, l);
        const vec rate = square / (dot_product(p, twice, DIMS) + TINY);
        l = clipped(l + (root(square) * per_radius - determinant) * rate, 0, LARGEST_MULTIPLIER);
        determinant = adjugate_times(p, r, site, l);
    }
    const vec factor = radius / (larger(norm(p, DIMS), radius * determinant) + TINY);
    UNROLLED(k, DIMS) p[k] *= factor;
}
