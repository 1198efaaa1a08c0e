// A data term, on the interval [low, high]. The build option GAUSSIAN, POISSON or IMPULSE picks a
// file, which supplies, for one sample u with the datum f:
//
//   noise_cost       the term itself
//   noise_prox       its proximal map, without the interval
//   noise_ascent     the proximal map of its conjugate, at y + step * u
//   noise_gap        how far cost(u) - force * u lies above its minimum on the interval. This covers
//                    the rounding of f, and an error of `doubt` in the force.
//   STRONGEST_PULL   the steepest slope of the cost upwards
//   STRONGEST_PUSH   and downwards
//   LEAST_MEAN       the lowest u for which the term is defined
//
// With the option MASKED, a datum that is NaN has no term.

#include "loops/lanes.cl"

#define UNBOUNDED 1e30f

#if defined(POISSON)
#include "misfits/poisson.cl"
#elif defined(IMPULSE)
#include "misfits/impulse.cl"
#else
#include "misfits/gaussian.cl"
#endif

#ifdef MASKED
#define IF_VALID(f, value, otherwise) ((f) == (f) ? (value) : (otherwise))
#else
#define IF_VALID(f, value, otherwise) (value)
#endif

INLINE vec misfit(vec u, vec f) { return IF_VALID(f, noise_cost(u, f), (vec)0); }

INLINE vec misfit_prox(vec y, vec f, real step, real low, real high)
{
    return clipped(IF_VALID(f, noise_prox(y, f, step), y), low, high);
}

INLINE vec misfit_ascent(vec y, vec u, vec f, real step) { return IF_VALID(f, noise_ascent(y, u, f, step), (vec)0); }

// The nearest slope that the term can have.
INLINE vec possible_slope(vec y, vec f) { return IF_VALID(f, clipped(y, -STRONGEST_PUSH, STRONGEST_PULL), (vec)0); }

// A masked sample is taken to be within `reach` of its best value.
INLINE vec misfit_gap(vec u, vec f, vec force, vec doubt, real low, real high, real reach)
{
    const vec room = smaller(force > 0 ? high - u : u - low, reach);
    return IF_VALID(f, noise_gap(u, f, force, doubt, low, high), (magnitude(force) + doubt) * room);
}

// The force as a multiple of what the term can resist, where no bound resists it.
INLINE vec overload(vec u, vec f, vec force, vec doubt, real low, real high)
{
    const vec upwards = u < high ? (force + doubt) / STRONGEST_PULL : (vec)0;
    const vec downwards = u > low ? (doubt - force) / STRONGEST_PUSH : (vec)0;
    return IF_VALID(f, larger(upwards, downwards), (vec)0);
}
