// The number types. Arithmetic is written once, on `vec`: LANES neighbours in a row.
//
// Build options: LANES (8 in the CPU loop shape, 1 in the GPU's) and, for float64, DOUBLE.
// A kernel that neither sums nor moves samples between lanes may define MAY_BE_WIDE, and gets 16 on AVX-512.

#include "loops/built_ins.cl"

#if defined(MAY_BE_WIDE) && LANES == 8 && defined(__AVX512F__) && defined(FEW_BUILT_INS) && !defined(DOUBLE)
#undef LANES
#define LANES 16
#define WIDE __attribute__((min_vector_width(512)))
#else
#define WIDE
#endif

#ifdef DOUBLE
#pragma OPENCL EXTENSION cl_khr_fp64 : enable
#define REAL double
#define EPSILON DBL_EPSILON
#define TINY DBL_MIN
#define BUILTIN_SQRT __builtin_sqrt
#else
#define REAL float
#define EPSILON FLT_EPSILON
#define TINY FLT_MIN
#define BUILTIN_SQRT __builtin_sqrtf
#endif

#define GLUE_(a, b) a##b
#define GLUE(a, b) GLUE_(a, b)
#define INLINE static inline __attribute__((always_inline))
// For a long loop. PoCL compiles three copies of a kernel, but one of a function that it calls.
#if LANES > 1
#define OUTLINED static __attribute__((noinline))
#else
#define OUTLINED INLINE
#endif
#define UNROLLED(i, count) _Pragma("unroll") for (int i = 0; i < (count); i++)

typedef REAL real;

#define ROOT_OF_HALF ((real)0.70710678f + (real)1.21016175e-8f) // to the digits of float64

#if LANES == 1
typedef real vec;
#define LANE_NUMBERS 0
#define FIRST_LANE(a) (a)
#define LAST_LANE(a) (a)
#elif LANES == 16
typedef float16 vec;
#define LANE_NUMBERS (vec)(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15)
#else
typedef GLUE(REAL, LANES) vec;
#define LANE_NUMBERS (vec)(0, 1, 2, 3, 4, 5, 6, 7)
#define FIRST_LANE(a) (a).s0
#define LAST_LANE(a) (a).s7
#endif

#if LANES == 1 || defined(__clang__)
// One unaligned move. PoCL builds vloadn from scalar loads, which is several times slower.
typedef vec __attribute__((aligned(sizeof(real)))) unaligned_vec;
INLINE vec load(__global const real *from) { return *(__global const unaligned_vec *)from; }
INLINE void store(__global real *to, vec value) { *(__global unaligned_vec *)to = value; }
#else
INLINE vec load(__global const real *from) { return vload8(0, from); }
INLINE void store(__global real *to, vec value) { vstore8(value, 0, to); }
#endif

// One instruction each. fmax and fmin pay for a care about NaN that no kernel needs.
INLINE vec larger(vec a, vec b) { return a > b ? a : b; }
INLINE vec smaller(vec a, vec b) { return a < b ? a : b; }
INLINE vec clipped(vec a, vec low, vec high) { return smaller(larger(a, low), high); }
INLINE vec magnitude(vec a) { return larger(a, -a); }

INLINE int at_most(int a, int b) { return a < b ? a : b; }
INLINE int at_least(int a, int b) { return a > b ? a : b; }
INLINE int rounded_down(real value) { return (int)value - (value < (int)value); }
INLINE int rounded_up(real value) { return (int)value + (value > (int)value); }

// Call no built-in function on a vec. In PoCL such a call spills every register, and for double8 it
// can abort the compiler. Lane by lane, the root compiles to one vector instruction.
#if LANES > 1 && defined(__clang__) && !defined(__SPIR__)
INLINE vec root(vec a)
{
    UNROLLED(lane, LANES) a[lane] = BUILTIN_SQRT(a[lane]);
    return a;
}
#else
INLINE vec root(vec a) { return sqrt(a); }
#endif

// min(1, radius / root(square)), within two units of the last place.
#if LANES == 16
// The divider is no wider than for 8 lanes, so this refines the processor's estimate by a step of Newton's.
INLINE vec shrinkage(vec square, real radius)
{
    const vec estimate = __builtin_ia32_rsqrt14ps512_mask(square, square, -1), first = radius * estimate;
    return smaller(first + (first / 2) * (1 - square * estimate * estimate), 1); // 1 for the NaN of a square of 0
}
#else
INLINE vec shrinkage(vec square, real radius) { return radius / larger(root(square), radius + TINY); }
#endif

#if LANES < 16
#if LANES > 1
#define EACH_LANE(f, a) (vec)(f(a.s0), f(a.s1), f(a.s2), f(a.s3), f(a.s4), f(a.s5), f(a.s6), f(a.s7))
#else
#define EACH_LANE(f, a) f(a)
#endif

INLINE vec as_float32(vec a) { return EACH_LANE((float), a); }

#if LANES > 1 && !defined(DOUBLE)
// For a > 0, within a few units of the last place. With a = m 2^e and m near 1, log m is a series
// in (m - 1) / (m + 1). The exponent becomes a float by being placed in the digits of 2^23.
INLINE vec logarithm(vec a)
{
    const int root_of_half = 0x3f3504f3;
    const int8 bits = as_int8(a) + (0x3f800000 - root_of_half);
    const vec e = as_float8(bits >> 23 | 0x4b000000) - (0x1p23f + 127);
    const vec m = as_float8((bits & 0x007fffff) + root_of_half), s = (m - 1) / (m + 1), t = s * s;
    return e * M_LN2_F + 2 * s + s * t * (2.f / 3 + t * (2.f / 5 + t * (2.f / 7 + t * (2.f / 9))));
}
#else
INLINE vec logarithm(vec a) { return EACH_LANE(log, a); }
#endif
#endif
