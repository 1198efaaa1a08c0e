// One block's problem in isotropic BCD: minimise p'Hp / 2 - r'p over |p| <= radius, where
// H = diag(s^2) + aa', s is the axes' scales, and a is s but 0 where there is no neighbour.
//
// The solution is (H + l)^-1 r for a multiplier l >= 0 (Zhu, 5.14). Newton's method finds l from
// 1 / |p(l)|, which is nearly linear. The inverse is an adjugate over a determinant.

#include "loops/sites.cl"
#include "regularizers/norms.cl"

#ifndef NEWTON_STEPS
#ifdef DOUBLE
#define NEWTON_STEPS 6
#else
#define NEWTON_STEPS 2
#endif
#endif
#define LONGEST (1 / (8 * EPSILON)) // beyond this many radii, p is along r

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

INLINE void best_in_ball(vec *p, const vec *r, site_t site, real radius)
{
    const vec length = norm(r, DIMS), per_length = 1 / (length + TINY);
    const vec radii = smaller(length * (1 / (radius + TINY)), LONGEST);
    vec unit[DIMS], twice[DIMS];
    UNROLLED(k, DIMS) unit[k] = r[k] * per_length;

    // By Jensen's inequality this is below the multiplier, so that Newton's steps only rise.
    const vec along = dot_product(unit, site.ahead, DIMS);
    vec l = radii - along * along;
    UNROLLED(k, DIMS) l -= site.scale[k] * site.scale[k] * unit[k] * unit[k];
    l = larger(l, 0);
    vec determinant = adjugate_times(p, unit, site, l);
    UNROLLED(step, NEWTON_STEPS) {
        const vec square = dot_product(p, p, DIMS);
        adjugate_times(twice, p, site, l);
        const vec rate = square / (dot_product(p, twice, DIMS) + TINY);
        l = larger(l + (radii * root(square) - determinant) * rate, 0);
        determinant = adjugate_times(p, unit, site, l);
    }
    const vec factor = radii / (larger(radii * norm(p, DIMS), determinant) + TINY);
    UNROLLED(k, DIMS) p[k] = p[k] * factor * radius;
}
