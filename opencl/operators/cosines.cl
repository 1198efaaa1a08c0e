// Cosine transforms along one axis, of any size, in the GPU loop shape. The twin of operators/_cosines.py.
//
// With jk = (j^2 + k^2 - (k - j)^2) / 2, a transform is a convolution with a chirp between two
// products (Bluestein). That convolution may be padded to a size that fast transforms take.

#include "operators/fourier.cl"
#include "loops/sites.cl"

__kernel void cosine_pass(__constant grid_t *layout, const int first_line, const int end_line, __global real *field,
                          const int axis, __global const wave_t *before, __global const wave_t *after,
                          __global const wave_t *symbol, __global wave_t *work, __global const real *roots, const int period)
{
    const grid_t grid = *layout;
    const long items = get_global_size(0), item = get_global_id(0), size = grid.size[axis];
    const long columns = axis > 0 ? grid.size[0] : 1, rows = axis > 1 ? grid.size[1] : 1; // of the lines side by side
    const long stride = axis > 0 ? rows * grid.pitch : 1, block = axis > 0 ? size * stride : grid.pitch;
    const line_t line = {work + item, roots, period, items};
    for (long number = first_line + item; number < end_line; number += items) {
        const long row = number / columns;
        __global real *samples = field + grid.first + row / rows * block + row % rows * grid.pitch + number % columns;
        for (int j = 0; j < period; j++) SAMPLE(line, j) = j < size ? scaled(before[j], samples[j * stride]) : wave(0, 0);
        forward_transform(line);
        for (int j = 0; j < period; j++) SAMPLE(line, j) = times(SAMPLE(line, j), symbol[j].re, symbol[j].im);
        inverse_transform(line);
        for (int j = 0; j < size; j++) samples[j * stride] = times(SAMPLE(line, j), after[j].re, after[j].im).re;
    }
}
