// The data term of one sample, w * phi(u, f): u is what the image predicts, f the datum, w its weight.
//
// The build option DATA_TERM names the file of phi, which supplies:
//
//   phi                   its value
//   phi_prox              the proximal map of step * phi, at v
//   phi_prox_conjugate    the proximal map of step * phi*, at y + step * u
//   phi_gap               how far phi(u) - s * u lies above its minimum over [low, high]. The result
//                         also covers the rounding of f, and an error of up to `error` in the slope s.
//   MAX_RISE, MAX_FALL    the slopes of phi, and so the domain of phi*, are [-MAX_FALL, MAX_RISE]
//   MIN_PREDICTION        the lowest u for which phi is defined
//
// With MASKED, a datum that is NaN has the weight 0. With WEIGHTED, the other weights follow the
// CHANNELS of data in the same field; without it they are the constant 1, and cost nothing.

#include "loops/sites.cl"

#define UNBOUNDED 1e30f
#define IMPOSSIBLE 1e20f // an infinite cost; a compensated sum would turn true infinity into NaN

#ifdef WEIGHTED
typedef vec factor_t; // of a weight, and of a step that it multiplies
#else
typedef real factor_t;
#endif

#include DATA_TERM

typedef struct {
    vec value;
    factor_t weight;
} datum_t;

INLINE datum_t get_datum(__global const real *data, site_t site, int channel)
{
    datum_t f = {get(data, site, channel), 1};
#ifdef WEIGHTED
    const vec weight = get(data, site, CHANNELS + channel);
    f.weight = weight > 0 ? weight : (vec)1; // so that the lanes past a row's end stay finite
#endif
    return f;
}

#ifdef MASKED
#define IF_VALID(f, result, otherwise) ((f).value == (f).value ? (result) : (otherwise))
#else
#define IF_VALID(f, result, otherwise) (result)
#endif

INLINE vec data_cost(vec u, datum_t f)
{
    const vec cost = phi(u, f.value);
    return IF_VALID(f, cost < IMPOSSIBLE ? f.weight * cost : cost, (vec)0);
}

// The proximal map of the term and the bounds together.
INLINE vec data_prox(vec v, datum_t f, real step_size, real low, real high)
{
    return clipped(IF_VALID(f, phi_prox(v, f.value, step_size * f.weight), v), low, high);
}

// The conjugate of w * phi is w * phi*(y / w).
INLINE vec data_prox_conjugate(vec y, vec u, datum_t f, real step_size)
{
    return IF_VALID(f, f.weight * phi_prox_conjugate(y / f.weight, u, f.value, step_size / f.weight), (vec)0);
}

// The projection of y on the domain of the conjugate.
INLINE vec project_data_dual(vec y, datum_t f)
{
    return IF_VALID(f, clipped(y, -MAX_FALL * f.weight, MAX_RISE * f.weight), (vec)0);
}

// The Fenchel-Young gap of the term and the bounds at (u, s). A masked sample has only the bounds,
// and is taken to be at most `radius` from the minimiser's.
INLINE vec data_gap(vec u, datum_t f, vec s, vec error, real low, real high, real radius)
{
    const vec reach = smaller(s > 0 ? high - u : u - low, radius);
    const vec gap = f.weight * phi_gap(u, f.value, s / f.weight, error / f.weight, low, high);
    return IF_VALID(f, gap, (magnitude(s) + error) * reach);
}

// The factor by which s lies outside the conjugate's domain. Where u is on a bound, that side has no limit.
INLINE vec data_dual_ratio(vec u, datum_t f, vec s, vec error, real low, real high)
{
    const vec upwards = u < high ? (s + error) / MAX_RISE : (vec)0;
    const vec downwards = u > low ? (error - s) / MAX_FALL : (vec)0;
    return IF_VALID(f, larger(upwards, downwards) / f.weight, (vec)0);
}
