// Cosine transforms along one axis, of any size n. The twin of operators/_cosines.py.
//
// With the even samples in order and then the odd ones backwards, a line's cosine transform follows from its
// Fourier transform Z as w^k Z[k] + w^-k Z[-k], with w = exp(-i pi / 2n) (Makhoul). That is linear, so two real lines go
// through it as one complex line.
//
// Where fast transforms do not take n, jk = (j^2 + k^2 - (k - j)^2) / 2 makes Z a convolution with a chirp between two
// products (Bluestein). That convolution is padded to a size that they take.

#define SEVENS true
#include "operators/fourier.cl"
#include "loops/sites.cl"

// Moves 2 LANES rows between a field and a line.
OUTLINED void exchange_rows(line_t line, __global real *first, long pitch, long rows, bool to_field)
{
    for (int column = 0; column < line.size; column += LANES, first += LANES) {
        wave_t a[LANES];
        if (to_field) UNROLLED(k, LANES) a[k] = column + k < line.size ? SAMPLE(line, column + k) : wave(0, 0);
        else UNROLLED(k, LANES)
            a[k] = wave(k < rows ? load(first + k * pitch) : (vec)0, k + LANES < rows ? load(first + (k + LANES) * pitch) : (vec)0);
        transpose(a);
        if (!to_field) UNROLLED(k, LANES) SAMPLE(line, column + k) = a[k];
        else UNROLLED(k, LANES) {
            if (k < rows) store(first + k * pitch, a[k].re);
            if (k + LANES < rows) store(first + (k + LANES) * pitch, a[k].im);
        }
    }
}

// The same for 2 LANES columns.
OUTLINED void exchange_columns(line_t line, __global real *first, long stride, int columns, bool to_field)
{
    const vec remaining = (real)columns - LANE_NUMBERS;
    for (int j = 0; j < line.size; j++, first += stride)
        if (to_field) {
            store(first, remaining > 0 ? SAMPLE(line, j).re : (vec)0);
            store(first + LANES, remaining > LANES ? SAMPLE(line, j).im : (vec)0);
        } else {
            FETCH_AHEAD(first + 2 * LANES);
            SAMPLE(line, j) = wave(load(first), load(first + LANES));
        }
}

// The Fourier transform of the first `size` samples. `factors` holds their chirp, and then the symbol of the convolution.
OUTLINED void chirp_transform(line_t line, int size, __global const real *factors, real polarity)
{
    for (int phase = 0; phase < 3; phase++) {
        __global const real *own = factors + (phase == 1) * 2 * size;
        const int count = phase == 1 ? line.size : size;
        for (int j = 0; j < count; j++) SAMPLE(line, j) = times(SAMPLE(line, j), own[2 * j], polarity * own[2 * j + 1]);
        if (phase == 0) {
            for (int j = size; j < line.size; j++) SAMPLE(line, j) = wave(0, 0);
            forward_transform(line);
        } else if (phase == 1) inverse_transform(line);
    }
}

INLINE int interleaved(int j, int size) { return 2 * j < size ? 2 * j : 2 * (size - j) - 1; }

// `places` says where a Fourier transform has each frequency.
OUTLINED void to_cosines(line_t samples, line_t line, __global const int *places, __global const real *factors)
{
    const int size = samples.size;
    for (int j = 0; j < size; j++) SAMPLE(line, j) = SAMPLE(samples, interleaved(j, size));
    if (line.size == size) forward_transform(line);
    else chirp_transform(line, size, factors, 1);
    for (int k = 0; k < size; k++)
        SAMPLE(samples, k) = plus(times_root(SAMPLE(line, places[k]), samples, k, false),
                                  times_root(SAMPLE(line, places[k ? size - k : 0]), samples, k, true));
}

OUTLINED void from_cosines(line_t samples, line_t line, __global const int *places, __global const real *factors)
{
    const int size = samples.size;
    const real gain = (real)1 / (2 * size);
    for (int k = 0; k < size; k++) {
        const wave_t mirrored = k ? turned(SAMPLE(samples, size - k), false) : wave(0, 0);
        SAMPLE(line, places[k]) = times_root(plus(SAMPLE(samples, k), mirrored), samples, k, true);
    }
    if (line.size == size) inverse_transform(line);
    else chirp_transform(line, size, factors, -1);
    for (int j = 0; j < size; j++) SAMPLE(samples, interleaved(j, size)) = scaled(SAMPLE(line, j), gain);
}

__kernel void cosine_pass(__constant grid_t *layout, const int first_line, const int end_line, __global real *field,
                          const int axis, const int is_inverse, __global wave_t *work, const int period,
                          __global const real *roots, __global const real *period_roots,
                          __global const int *places, __global const real *factors)
{
    const grid_t grid = *layout;
    const int size = grid.size[axis], pairs = (grid.size[0] + 2 * LANES - 1) / (2 * LANES);
    const int rows = axis > 1 ? grid.size[1] : 1; // between the samples of a line
    const long all_rows = grid.layers * rows_per_layer(grid);
    const line_t line = own_line(work, period + size, period_roots, period);
    const line_t samples = {&SAMPLE(line, period), roots, size, line.stride};
    FOR_EACH_LINE(number, first_line, end_line) {
        const int outer = (int)number / pairs, column = axis ? (int)number % pairs * 2 * LANES : 0;
        const long row = axis ? (long)(outer / rows) * rows * size + outer % rows : 2 * LANES * number;
        __global real *first = field + grid.first + row * grid.pitch + column;
        for (int to_field = 0; to_field < 2; to_field++) {
            if (axis) exchange_columns(samples, first, rows * grid.pitch, grid.size[0] - column, to_field);
            else exchange_rows(samples, first, grid.pitch, all_rows - row, to_field);
            if (to_field) break;
            if (is_inverse) from_cosines(samples, line, places, factors);
            else to_cosines(samples, line, places, factors);
        }
    }
}
