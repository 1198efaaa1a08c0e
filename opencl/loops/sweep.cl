// Runs a method as a row of stages, such as dual and primal steps in turn. A stage needs nothing
// of the one before it that lies more than one layer away, and its own layers are independent.
//
// GPU shape: one launch is one stage.
//
// CPU shape: two launches run `count` stages, so that a layer is worked on many times while it
// is in the cache. A front moves through a band of layers, and stage h trails it by h layers.
// In the first launch each stage keeps one layer further from both ends of its band than the
// one before, so that it needs nothing from other bands. The second fills the wedges left at the
// seams. The layers form a ring, so that no band is special, and bands are at least 2 * count thick.
//
//     stage 2    s s 0 0 0 0 s s s s 1 1 1 1 s s       0, 1: the band's work-item
//     stage 1    s 0 0 0 0 0 0 s s 1 1 1 1 1 1 s       s: a seam's work-item
//     stage 0    0 0 0 0 0 0 0 0 1 1 1 1 1 1 1 1
//
// Wide stages need layers up to `reach` away, and all these distances are as many times larger.
//
// Where even stages take forward differences and odd ones backward differences, an odd stage needs nothing
// of the layer ahead. With IN_PAIRS it follows at once, which halves the layers that must stay in the cache.

#include "loops/sites.cl"

// These follow the grid in every sweeping kernel. `steps` has the step sizes of the stages.
#define SWEEP_ARGUMENTS \
    const int first_stage, const int count, const int at_seams, __global const real *steps

#if LANES > 1
typedef struct {
    int begin, end; // the layers of stage 0
    int shrink;     // how far each stage draws in both ends
} band_t;

INLINE band_t this_band(grid_t grid, int at_seams)
{
    const long band = get_global_id(1), bands = get_global_size(1);
    const int begin = grid.layers * band / bands, end = grid.layers * (band + 1) / bands;
    const band_t result = {begin, at_seams ? begin : end, at_seams ? -1 : 1};
    return result;
}

INLINE bool covers(band_t band, int lag, int layer)
{
    return layer >= band.begin + band.shrink * lag && layer < band.end - band.shrink * lag;
}

#ifdef IN_PAIRS
#define TRAIL(lag) (((lag) + first_stage % 2) / 2)
#else
#define TRAIL(lag) (lag)
#endif

#define FOR_EACH_WIDE_STAGE(stage, layer, grid, reach) \
    WITH(band_t, band_, this_band(grid, at_seams)) \
        for (int front_ = band_.begin - at_seams * (count - TRAIL(count)); \
             front_ < band_.end + 2 * count * (reach) * at_seams; front_++) \
            for (int stage = first_stage, lag_ = 0; stage < first_stage + count; stage++, lag_ += (reach)) \
                if (covers(band_, lag_, front_ - TRAIL(lag_))) \
                    WITH(int, layer, front_ - TRAIL(lag_) + (front_ < TRAIL(lag_) ? (grid).layers : 0))
#else
#define FOR_EACH_WIDE_STAGE(stage, layer, grid, reach) \
    WITH(int, stage, first_stage) \
        WITH(int, layer, THIS_LAYER)
#endif

#define FOR_EACH_STAGE(stage, layer, grid) FOR_EACH_WIDE_STAGE(stage, layer, grid, 1)
