// One pass of a convolution by Fourier transforms. The twin of operators/_filter.py.
//
// A column of 2n real samples is folded to n complex ones, (a[j] + i a[j + n]) exp(i pi j / 2n). Their
// cyclic convolution is that of the column, but for the sign of what wraps around, which no caller
// reads. So all transforms are complex, and of half the size.
//
// A spectrum is (image, block of LANES frequencies along the columns, plane, place along a row).
// Each work-item has a line of its own to work in, and no two touch the same line of a spectrum.

#include "operators/fourier.cl"
#include "loops/sites.cl"

enum { FROM_FIELD = 1, FORWARD = 2, MULTIPLY = 4, CONJUGATE = 8, INVERSE = 16, TO_FIELD = 32 };

typedef struct {
    long actions, size;
    long inner, inner_step, stride; // lines in a block, the distance between them, and that between their samples
    long blocks, planes, pitch;   // the spectrum's size
    long symbol_size;             // of one block
    long first_in, count_in;      // where on the line the samples that are read belong; the rest are 0
    long first_out, count_out;    // which samples of the line are written
} pass_t;

INLINE wave_t read_wave(__global const wave_t *from)
{
    FETCH_AHEAD(from + 2);
    return *from;
}

INLINE void fold(line_t line, __global const real *column, long pitch, int first, int count)
{
    for (int j = 0; j < line.size; j++) {
        vec halves[2];
        UNROLLED(h, 2) WITH(int, row, j + h * line.size - first) {
            FETCH_AHEAD(column + row * pitch + 2 * LANES);
            halves[h] = row >= 0 && row < count ? load(column + row * pitch) : (vec)0;
        }
        SAMPLE(line, j) = times_root(wave(halves[0], halves[1]), line, j, true);
    }
}

INLINE void unfold(line_t line, __global real *column, long pitch, int first, int count, vec inside)
{
    for (int j = 0; j < line.size; j++) {
        const wave_t halves = times_root(SAMPLE(line, j), line, j, false);
        UNROLLED(h, 2) WITH(int, row, j + h * line.size - first)
            if (row >= 0 && row < count) store(column + row * pitch, inside > 0 ? (h ? halves.im : halves.re) : (vec)0);
    }
}

// Moves the frequencies of LANES columns between a line and a spectrum.
OUTLINED void exchange(line_t line, __global wave_t *place, long block_size, bool to_spectrum)
{
    for (int first = 0; first < line.size; first += LANES, place += block_size) {
        wave_t a[LANES];
        UNROLLED(k, LANES) FETCH_AHEAD(place + LANES + k);
        UNROLLED(k, LANES) a[k] = !to_spectrum ? place[k] : first + k < line.size ? SAMPLE(line, first + k) : wave(0, 0);
        transpose(a);
        UNROLLED(k, LANES) if (to_spectrum) place[k] = a[k]; else SAMPLE(line, first + k) = a[k];
    }
}

__kernel void filter_pass(__constant grid_t *layout, const int first_line, const int end_line,
                          __constant pass_t *description, __global real *field,
                          __global wave_t *spectrum, __global const wave_t *symbol, __global wave_t *work,
                          __global const real *roots)
{
    const grid_t grid = *layout;
    const pass_t pass = *description;
    const long block_size = pass.planes * pass.pitch;
    const line_t line = own_line(work, pass.size, roots, pass.size);
    FOR_EACH_LINE(number, first_line, end_line) {
        const long outer = number / pass.inner, inner = number % pass.inner;
        // Along a column, `outer` counts planes; otherwise blocks.
        const bool is_column = pass.actions & (FROM_FIELD | TO_FIELD);
        const long start = is_column ? outer / (DIMS == 3 ? grid.size[2] : 1) * pass.blocks : outer;
        const long plane = is_column && DIMS == 3 ? outer % grid.size[2] : 0;
        __global wave_t *place = spectrum + start * block_size + plane * pass.pitch + inner * pass.inner_step;
        const long column = grid.first + outer * grid.size[1] * grid.pitch + inner * LANES;

        if (pass.actions & FROM_FIELD) fold(line, field + column, grid.pitch, pass.first_in, pass.count_in);
        else if (is_column) exchange(line, place, block_size, false);
        else {
            const int first = pass.first_in, end = first + pass.count_in;
            for (int j = 0; j < line.size; j++)
                SAMPLE(line, j) = j >= first && j < end ? read_wave(place + (j - first) * pass.stride) : wave(0, 0);
        }

        if (pass.actions & FORWARD) forward_transform(line);
        if (pass.actions & MULTIPLY) {
            __global const wave_t *factors = symbol + outer % pass.blocks * pass.symbol_size + inner * pass.inner_step;
            const real polarity = pass.actions & CONJUGATE ? -1 : 1;
            for (int j = 0; j < line.size; j++) WITH(wave_t, factor, read_wave(factors + j * pass.stride))
                SAMPLE(line, j) = times(SAMPLE(line, j), factor.re, polarity * factor.im);
        }
        if (pass.actions & INVERSE) inverse_transform(line);

        if (pass.actions & TO_FIELD) {
            const vec remaining = (real)(grid.size[0] - inner * LANES) - LANE_NUMBERS;
            unfold(line, field + column, grid.pitch, pass.first_out, pass.count_out, remaining);
        } else if (is_column) exchange(line, place, block_size, true);
        else for (int j = 0; j < pass.count_out; j++) place[j * pass.stride] = SAMPLE(line, pass.first_out + j);
    }
}
