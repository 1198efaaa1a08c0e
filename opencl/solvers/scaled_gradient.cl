// A step of the scaled gradient method with momentum, which moves the root of u + shift.

#include "loops/sums.cl"
#include "regularizers/adaptive.cl"

// `slope` is H'y, and `next` may be the same field. The data term's curvature counts `stiffness` times,
// and the velocity `kept` times. The sums are the squares of the change and of the image, where they are seen.
__kernel void scaled_step(__constant grid_t *layout, __global real *partial, __global real *next, __global real *velocity,
                          __global const real *slope, __global const real *r, __global const real *x,
                          __global const real *seen, __global const adaptive_t *by_image, const real shift,
                          const real stiffness, const real step_size, const real kept, const real momentum, const real lookahead)
{
    const grid_t grid = *layout;
    const adaptive_t model = by_image[image_of(grid, THIS_LAYER)];
    const vec least = root((vec)shift);
    DECLARE_SUMS(sums, 2);
    FOR_EACH_SITE(site, grid, THIS_LAYER) {
        vec curvature;
        const vec u = get(x, site, 0), v = root(u + shift), share = get(seen, site, 0), price = price_of_light(share, site);
        const vec sum = get(slope, site, 0) + price + diffusion(&curvature, x, r, site, reach_of(grid, THIS_LAYER, row_), model);
        const vec descent = -step_size / 2 * v * sum / (stiffness * (share + price) + curvature * (u + shift));
        const vec before = kept * get(velocity, site, 0), after = momentum * (before + descent);
        const vec move = descent + before + lookahead * (after - before), is_free = v + move > least ? site.inside : (vec)0;
        const vec moved = larger(u + move * (2 * v + move), 0) * is_free;
        put(velocity, site, 0, after * is_free);
        put(next, site, 0, moved);
        add_roughly(&sums[0], share * share * (moved - u) * (moved - u));
        add_roughly(&sums[1], share * share * u * u);
    }
    WRITE_SUMS(partial, sums, 2);
}
