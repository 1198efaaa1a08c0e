// The data term of Gaussian noise, (u - f)^2 / 2, on [low, high].

#include "loops/lanes.cl"

INLINE vec misfit(vec u, vec f) { return (u - f) * (u - f) / 2; }

// How far misfit(u) - force * u lies above its minimum, with u and f each known to within `slack`.
INLINE vec misfit_gap(vec u, vec f, vec force, vec low, vec high, vec slack)
{
    const vec unbounded = f + force, best = clipped(unbounded, low, high);
    const vec distance = magnitude(u - best) + slack;
    return distance * (distance / 2 + magnitude(best - unbounded));
}
