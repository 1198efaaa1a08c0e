// Picks samples along each axis, and adds those picked for one place. The twin of operators/_gather.py.

#include "loops/sites.cl"

// For each axis, `picks` has `depth[axis]` indices of the source for each place, or -1 for none.
typedef struct {
    int first[3], depth[3];
} picks_t;

// It has one sample for each work-item, so it is for the GPU loop shape.
__kernel void gather(__constant grid_t *layout, __global real *out, __global const real *field, __constant grid_t *source,
                     __constant picks_t *header, __global const int *picks, const int components)
{
    const grid_t grid = *layout;
    const picks_t table = *header;
    const int layer = THIS_LAYER % layers_per_image(grid);
    const long image = image_of(grid, THIS_LAYER);
    FOR_EACH_SITE(site, grid, THIS_LAYER) for (int component = 0; component < components; component++) {
        const int place[3] = {x_, DIMS == 3 ? row_ : layer, DIMS == 3 ? layer : 0};
        __global const int *own[3];
        UNROLLED(axis, 3) own[axis] = picks + table.first[axis] + place[axis] * table.depth[axis];
        real sum = 0;
        for (int k = 0; k < table.depth[2] && own[2][k] >= 0; k++)
            for (int j = 0; j < table.depth[1] && own[1][j] >= 0; j++) {
                const long row = (image * source->size[2] + own[2][k]) * source->size[1] + own[1][j];
                __global const real *samples = field + component * source->component + source->first + row * source->pitch;
                for (int i = 0; i < table.depth[0] && own[0][i] >= 0; i++) sum += samples[own[0][i]];
            }
        put(out, site, component, sum);
    }
}
