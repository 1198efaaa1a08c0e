// The regulariser of deconvolution, which is smooth and follows a map b of the local brightness:
//
//   W (sqrt(first |gradient|^2 + second |Hessian|^2 + delta^2) - delta),
//   W = weight sqrt(seen / (b + dark)),  delta = rounding (b + dim).
//
// `seen` is H'1, the share of a voxel's light that is recorded. W is 0 on the border of the grid.
// The gradient is K'(r Kx), for a diffusivity r with one value at each site. Forming Kx again at the
// neighbours costs less than storing its nine components.

#include "operators/hessian.cl"
#include "regularizers/norms.cl"

// A voxel that is seen less than this pays the difference for its light, so that a minimiser exists.
#define LEAST_SEEN ((real)0.01f)

typedef struct {
    real weight, first, second, rounding, dark, dim;
} adaptive_t;

// No difference holds the grid's edges, so they pay enough to stay dark.
INLINE vec price_of_light(vec seen, site_t site)
{
    vec inner = 0;
    UNROLLED(axis, DIMS) inner += between(site, axis);
    return inner < DIMS - 1 ? (vec)1 : larger(LEAST_SEEN - seen, 0);
}

INLINE vec local_delta(vec brightness, adaptive_t model) { return model.rounding * (brightness + model.dim); }

INLINE vec local_weight(vec brightness, vec seen, site_t site, adaptive_t model)
{
    vec weight = model.weight * root(larger(seen, 0) / (brightness + model.dark));
    UNROLLED(axis, DIMS) weight *= between(site, axis);
    return weight;
}

// The mean of a sample and its neighbours.
INLINE vec local_mean(__global const real *x, site_t site)
{
    vec around = 0;
    UNROLLED(axis, DIMS)
        around += get(x, moved_by(site, site.next[axis]), 0) + get(x, moved_by(site, -site.previous[axis]), 0);
    return get(x, site, 0) / 2 + around * ((real)1 / (4 * DIMS));
}

INLINE vec squared_roughness(__global const real *x, site_t site, adaptive_t model)
{
    vec slopes[DIMS], bends[HESSIAN_TERMS];
    gradient(slopes, x, site);
    hessian(bends, x, site);
    return model.first * dot_product(slopes, slopes, DIMS) + model.second * dot_product(bends, bends, HESSIAN_TERMS);
}

// The distances to the samples up to two steps away along each axis. They stop at the border, where r is 0.
typedef struct {
    long to[DIMS][5];
} reach_t;

INLINE reach_t reach_of(grid_t grid, int layer, int row)
{
    reach_t reach;
    long stride = grid.pitch;
    UNROLLED(k, 5) reach.to[0][k] = k - 2;
    UNROLLED(outer, DIMS - 1) {
        const int axis = outer + 1, last = grid.size[axis] - 1;
        const int index = axis == DIMS - 1 ? layer % layers_per_image(grid) : row;
        UNROLLED(k, 5) WITH(int, other, index + k - 2)
            reach.to[axis][k] = ((other < 0 ? 0 : other > last ? last : other) - index) * stride;
        stride *= grid.size[axis];
    }
    return reach;
}

#define NEAR(field, axis, steps, other, more) load(field + site.at + reach.to[axis][2 + (steps)] + reach.to[other][2 + (more)])
#define ALONG(field, axis, steps) load(field + site.at + reach.to[axis][2 + (steps)])

// Returns K'(r Kx). `curvature` gets the sum of the sizes in that row of K'rK, which bounds it.
INLINE vec diffusion(vec *curvature, __global const real *x, __global const real *r, site_t site, reach_t reach,
                     adaptive_t model)
{
    vec sum = 0, bound = 0;
    UNROLLED(axis, DIMS) {
        const real squared = site.scale[axis] * site.scale[axis];
        const real first = model.first * squared, second = model.second * squared * squared;
        vec rises[4], at[3];
        UNROLLED(k, 4) rises[k] = ALONG(x, axis, k - 1) - ALONG(x, axis, k - 2);
        UNROLLED(k, 3) at[k] = ALONG(r, axis, k - 1);
        sum += first * (at[0] * rises[1] - at[1] * rises[2]);
        sum += second * (at[0] * (rises[1] - rises[0]) - 2 * at[1] * (rises[2] - rises[1]) + at[2] * (rises[3] - rises[2]));
        bound += 2 * first * (at[0] + at[1]) + 4 * second * (at[0] + 2 * at[1] + at[2]);
        UNROLLED(other, DIMS) if (other < axis) {
            vec twists = 0, total = 0;
            UNROLLED(i, 2) UNROLLED(j, 2) {
                const vec own = NEAR(r, axis, -i, other, -j);
                const vec twist = (NEAR(x, axis, 1 - i, other, 1 - j) - NEAR(x, axis, 1 - i, other, -j))
                                - (NEAR(x, axis, -i, other, 1 - j) - NEAR(x, axis, -i, other, -j));
                twists += (i == j ? own : -own) * twist, total += own;
            }
            const real mixed = 2 * model.second * squared * site.scale[other] * site.scale[other];
            sum += mixed * twists, bound += 4 * mixed * total;
        }
    }
    *curvature = bound;
    return sum;
}
