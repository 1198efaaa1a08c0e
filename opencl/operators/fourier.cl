// Fast Fourier transforms in place, of LANES lines at once, for lengths that are products of 2, 3 and 5;
// and of 7 for a kernel that defines SEVENS as true, which takes longer to build.
//
// The forward transform decimates in frequency, and leaves its result with the digits of each index
// reversed. The inverse decimates in time, and starts from that order. A filter needs no other.

#include "loops/lanes.cl"

#ifndef SEVENS
#define SEVENS false
#endif

typedef struct {
    vec re, im;
} wave_t;

// `roots` holds exp(-2 pi i k / (4 size)), and `stride` is the distance between samples.
typedef struct {
    __global wave_t *samples;
    __global const real *roots;
    int size, stride;
} line_t;

#define SAMPLE(line, index) (line).samples[(long)(index) * (line).stride]

// Neighbouring lines share the cache if one work-item has them, and a GPU's bus if neighbours do.
#if LANES > 1
#define SHARE(count, item) ((long)(count) * (long)(item) / (long)get_global_size(0))
#define FOR_EACH_LINE(number, first, end) \
    for (long number = first + SHARE(end - first, get_global_id(0)), end_ = first + SHARE(end - first, get_global_id(0) + 1); \
         number < end_; number++)
#else
#define FOR_EACH_LINE(number, first, end) for (long number = first + get_global_id(0); number < end; number += get_global_size(0))
#endif

// This work-item's part of `work`, which has `room` samples and LANES more for each.
INLINE line_t own_line(__global wave_t *work, int room, __global const real *roots, int size)
{
    const long item = get_global_id(0);
    const line_t line = {work + (LANES > 1 ? item * (room + LANES) : item), roots, size, LANES > 1 ? 1 : get_global_size(0)};
    return line;
}

// A CPU does not foresee that the next line lies beside this one.
#if LANES > 1 && defined(__clang__) && !defined(__SPIR__)
#define FETCH_AHEAD(address) __builtin_prefetch((const void *)(ulong)(address), 0, 2)
#else
#define FETCH_AHEAD(address)
#endif

INLINE wave_t wave(vec re, vec im)
{
    const wave_t made = {re, im};
    return made;
}

INLINE wave_t plus(wave_t a, wave_t b) { return wave(a.re + b.re, a.im + b.im); }
INLINE wave_t minus(wave_t a, wave_t b) { return wave(a.re - b.re, a.im - b.im); }
INLINE wave_t scaled(wave_t a, real factor) { return wave(a.re * factor, a.im * factor); }
INLINE wave_t times(wave_t a, vec re, vec im) { return wave(a.re * re - a.im * im, a.re * im + a.im * re); }

// Exchanges lanes and samples, among LANES of them.
INLINE void transpose(wave_t *a)
{
#if LANES > 1
    UNROLLED(level, 3) {
        wave_t b[LANES];
        UNROLLED(k, LANES / 2) {
            const wave_t left = a[2 * k], right = a[2 * k + 1];
            b[k] = wave((vec)(left.re.even, right.re.even), (vec)(left.im.even, right.im.even));
            b[k + LANES / 2] = wave((vec)(left.re.odd, right.re.odd), (vec)(left.im.odd, right.im.odd));
        }
        UNROLLED(k, LANES) a[k] = b[k];
    }
#endif
}

// A quarter turn, backwards in the forward transform.
INLINE wave_t turned(wave_t a, bool is_inverse) { return is_inverse ? wave(-a.im, a.re) : wave(a.im, -a.re); }

INLINE wave_t times_root(wave_t a, line_t line, int k, bool is_inverse)
{
    const real im = line.roots[2 * k + 1];
    return times(a, line.roots[2 * k], is_inverse ? -im : im);
}

// The transform of `radix` samples. `unit` is the index of the first root of that order.
INLINE void butterfly(wave_t *a, int radix, line_t line, int unit, bool is_inverse)
{
    if (radix == 2) {
        const wave_t odd = minus(a[0], a[1]);
        a[0] = plus(a[0], a[1]), a[1] = odd;
    } else if (radix == 4) {
        const wave_t even = plus(a[0], a[2]), odd = minus(a[0], a[2]);
        const wave_t sum = plus(a[1], a[3]), across = turned(minus(a[1], a[3]), is_inverse);
        a[0] = plus(even, sum), a[1] = plus(odd, across), a[2] = minus(even, sum), a[3] = minus(odd, across);
    } else {
        const wave_t first = a[0];
        wave_t sums[3], differences[3];
        UNROLLED(j, radix / 2) {
            sums[j] = plus(a[j + 1], a[radix - 1 - j]);
            differences[j] = turned(minus(a[j + 1], a[radix - 1 - j]), is_inverse);
            a[0] = plus(a[0], sums[j]);
        }
        UNROLLED(k, radix / 2) {
            wave_t even = first, odd;
            UNROLLED(j, radix / 2) {
                const int root = (j + 1) * (k + 1) % radix * unit;
                const wave_t part = scaled(differences[j], -line.roots[2 * root + 1]);
                even = plus(even, scaled(sums[j], line.roots[2 * root]));
                odd = j ? plus(odd, part) : part;
            }
            a[k + 1] = plus(even, odd), a[radix - 1 - k] = minus(even, odd);
        }
    }
}

// Splits each block of `span` samples into `radix` shorter ones, or joins them.
INLINE void stage_of(line_t line, int span, int radix, bool is_inverse)
{
    const int part = span / radix, unit = 4 * line.size / span;
    for (int block = 0; block < line.size; block += span)
        for (int j = 0; j < part; j++) {
            wave_t a[7];
            UNROLLED(k, radix) a[k] = SAMPLE(line, block + j + k * part);
            if (!is_inverse) butterfly(a, radix, line, part * unit, false);
            if (j) UNROLLED(k, radix - 1) a[k + 1] = times_root(a[k + 1], line, j * (k + 1) * unit, is_inverse);
            if (is_inverse) butterfly(a, radix, line, part * unit, true);
            UNROLLED(k, radix) SAMPLE(line, block + j + k * part) = a[k];
        }
}

INLINE void stage(line_t line, int span, int radix, bool is_inverse)
{
    UNROLLED(r, 4) if (radix == r + 2) stage_of(line, span, r + 2, is_inverse);
    if (SEVENS && radix == 7) stage_of(line, span, 7, is_inverse);
}

// The stages take 7, 5, 3, 4 and 2 in that order, so the inverse finds them from what is left.
OUTLINED void forward_transform(line_t line)
{
    for (int span = line.size, radix; span > 1; span /= radix) {
        radix = SEVENS && span % 7 == 0 ? 7 : span % 5 == 0 ? 5 : span % 3 == 0 ? 3 : span % 4 == 0 ? 4 : 2;
        stage(line, span, radix, false);
    }
}

OUTLINED void inverse_transform(line_t line)
{
    for (int span = 1; span < line.size;) {
        const int rest = line.size / span;
        const int radix = (rest & -rest & 0x2aaaaaaa) ? 2 : rest % 4 == 0 ? 4 : rest % 3 == 0 ? 3 : rest % 5 == 0 ? 5 : 7;
        stage(line, span *= radix, radix, true);
    }
}
