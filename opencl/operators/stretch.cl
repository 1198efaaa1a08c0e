// Adds a plane to another after a shift and a scaling along both axes, by the overlap of samples.
// Sample i covers [i, i + 1]. Both planes are rows of a field, with its zeros around each.

#include "loops/sites.cl"

// Sample j of the target covers the source from origin + step * j, for one step.
typedef struct {
    real origin, spacing;
} map_t;

typedef struct {
    map_t x, z;
    real gain;
} stretch_t;

typedef struct {
    __global real *samples;
    int pitch, width, height;
} plane_t;

INLINE real overlap(real low, real high, real sample)
{
    const real shared = (high < sample + 1 ? high : sample + 1) - (low > sample ? low : sample);
    return shared > 0 ? shared : 0;
}

#if LANES == 1
INLINE real stretched_at(plane_t from, stretch_t by, int column, int row)
{
    const real x = by.x.origin + by.x.spacing * column, z = by.z.origin + by.z.spacing * row;
    const int left = at_least(rounded_down(x), 0), right = at_most(rounded_up(x + by.x.spacing), from.width);
    real total = 0;
    for (int j = at_least(rounded_down(z), 0); j < at_most(rounded_up(z + by.z.spacing), from.height); j++)
        for (int i = left; i < right; i++)
            total += overlap(z, z + by.z.spacing, j) * overlap(x, x + by.x.spacing, i) * from.samples[(long)j * from.pitch + i];
    return by.gain * total;
}
#else
#define MOST_SOURCES 32
#define MOST_TARGETS 64
#define MOST_LOADS 5
#if defined(__clang__) && !defined(__SPIR__)
#define PREFETCH __builtin_prefetch // since a processor foresees no walk down a column
#else
#define PREFETCH(address)
#endif
#define PAIR 2 // vecs side by side; a row has room for whole pairs

// The lanes of a target vec lie on nearly consecutive samples of the source. So a few loads, each one sample
// further on and with a weight for each lane, do the work of a gather. All rows share those weights.
INLINE void add_loads(vec *out, __global const real *row, long pitch, int rows, vec edge, real spacing, const int loads, bool adds)
{
    vec weights[MOST_LOADS];
    UNROLLED(i, MOST_LOADS) weights[i] = clipped(edge + (i + 1), 0, spacing) - clipped(edge + i, 0, spacing);
    _Pragma("unroll 2") for (int r = 0; r < rows; r++, row += pitch) {
        vec total = adds ? out[r * PAIR] + weights[0] * load(row) : weights[0] * load(row);
        UNROLLED(i, MOST_LOADS - 1) if (i + 1 < loads) total += weights[i + 1] * load(row + i + 1);
        out[r * PAIR] = total;
        if (ROWS > 1) PREFETCH(row + 4 * LANES);
    }
}

// Sets every other vec of `out` to a row of the source, stretched, from the target's `column` on.
INLINE void stretch_rows(vec *out, plane_t from, int top, int rows, map_t x, int column)
{
    const real drift = (x.spacing - 1) * (LANES - 1), lead = drift < 0 ? drift : 0, low = x.origin + x.spacing * column;
    // In fixed point, a row's loop needs no conversion that its loads would wait for.
    const int start = ((long)((x.origin + lead) * 0x1p32f) + (long)(x.spacing * 0x1p32f) * column) >> 32;
    const int needed = rounded_up(drift - 2 * lead + x.spacing) + 1;
    const int first = at_most(at_least(start, 1 - LANES), from.width - 1), loads = at_most(start + needed, from.width) - first;
    const vec edge = (first - low) + (1 - x.spacing) * LANE_NUMBERS;
    __global const real *row = from.samples + (long)top * from.pitch + first;
    // Each count has its own unrolled loop. A load too many reads the zeros after the row.
    if (loads == 3) add_loads(out, row, from.pitch, rows, edge, x.spacing, 3, false);
    else if (loads == 4) add_loads(out, row, from.pitch, rows, edge, x.spacing, 4, false);
    else if (loads < 3) add_loads(out, row, from.pitch, rows, edge, x.spacing, 2, false);
    else {
        add_loads(out, row, from.pitch, rows, edge, x.spacing, MOST_LOADS, false);
        for (int i = MOST_LOADS; i < loads; i += 2) add_loads(out, row + i, from.pitch, rows, edge + i, x.spacing, 2, true);
    }
}

INLINE void mix_rows(__global real *to, long pitch, int count, const vec *rows, const int *firsts, const real *weights, int taps)
{
    for (int j = 0; j < count; j++, to += pitch) {
        vec totals[PAIR];
        UNROLLED(v, PAIR) totals[v] = load(to + v * LANES);
        const vec *own = rows + firsts[j];
        PREFETCH(to + 4 * LANES);
        UNROLLED(tap, 3) if (tap < taps) UNROLLED(v, PAIR) totals[v] += weights[j * taps + tap] * own[tap * PAIR + v];
        for (int tap = 3; tap < taps; tap++) UNROLLED(v, PAIR) totals[v] += weights[j * taps + tap] * own[tap * PAIR + v];
        UNROLLED(v, PAIR) store(to + v * LANES, totals[v]);
    }
}

// Only the target's rows from `top` to `bottom` are changed, but up to a pair of vecs past their end.
// A step must be below MOST_SOURCES / 2.
INLINE void add_stretched(plane_t to, plane_t from, stretch_t by, int top, int bottom)
{
    const map_t x = by.x, z = by.z;
    const int left = at_least(rounded_down(-x.origin / x.spacing), 0) / (PAIR * LANES) * (PAIR * LANES);
    const int right = at_most(rounded_up((from.width - x.origin) / x.spacing), to.width);
    if (!from.width) return;
#if ROWS == 1
    for (int column = left; column < right; column += LANES) {
        vec row;
        stretch_rows(&row, from, 0, 1, x, column);
        store(to.samples + column, load(to.samples + column) + by.gain * row);
    }
#else
    top = at_least(top, rounded_down(-z.origin / z.spacing));
    bottom = at_most(at_most(bottom, to.height), rounded_up((from.height - z.origin) / z.spacing));
    const int taps = rounded_up(z.spacing) + 1, most = at_most((MOST_SOURCES - 2) / z.spacing, MOST_TARGETS);
    for (; top < bottom; top += most) {
        const int count = at_most(most, bottom - top), first = at_least(rounded_down(z.origin + z.spacing * top), 0);
        const int sources = at_least(at_most(rounded_up(z.origin + z.spacing * (top + count)), from.height) - first, 0);
        vec rows[2 * MOST_SOURCES * PAIR];
        int firsts[MOST_TARGETS];
        real weights[3 * MOST_TARGETS];
        for (int r = sources * PAIR; r < (sources + taps + 1) * PAIR; r++) rows[r] = 0;
        for (int j = 0; j < count; j++) {
            const real low = z.origin + z.spacing * (top + j) - first;
            const int row = at_least(rounded_down(low), 0);
            firsts[j] = row * PAIR;
            for (int tap = 0; tap < taps; tap++) weights[j * taps + tap] = by.gain * overlap(low, low + z.spacing, row + tap);
        }
        for (int column = left; column < right; column += PAIR * LANES) {
            __global real *target = to.samples + (long)top * to.pitch + column;
            _Pragma("nounroll") for (int v = 0; v < PAIR; v++) stretch_rows(rows + v, from, first, sources, x, column + v * LANES);
            if (taps == 2) mix_rows(target, to.pitch, count, rows, firsts, weights, 2);
            else if (taps == 3) mix_rows(target, to.pitch, count, rows, firsts, weights, 3);
            else mix_rows(target, to.pitch, count, rows, firsts, weights, taps);
        }
    }
#endif
}
#endif
