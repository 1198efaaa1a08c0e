// The number types. Arithmetic is written once, on `vec`: LANES neighbours in a row.
//
// Build options: LANES (8 in the CPU loop shape, 1 in the GPU's) and, for float64, DOUBLE.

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
#define UNROLLED(i, count) _Pragma("unroll") for (int i = 0; i < (count); i++)

typedef REAL real;

#if LANES == 1
typedef real vec;
#define LANE_NUMBERS 0
#define VEC_OF(type) type
#else
typedef GLUE(REAL, LANES) vec;
#define LANE_NUMBERS (vec)(0, 1, 2, 3, 4, 5, 6, 7)
#define VEC_OF(type) GLUE(type, LANES)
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

#if LANES > 1 && defined(__clang__) && !defined(__SPIR__)
// Compiles to one vector instruction, where PoCL's sqrt stays a call that spills every register.
INLINE vec root(vec a)
{
    UNROLLED(lane, LANES)
        a[lane] = BUILTIN_SQRT(a[lane]);
    return a;
}
#else
INLINE vec root(vec a) { return sqrt(a); }
#endif
