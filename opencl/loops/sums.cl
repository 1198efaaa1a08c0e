// Sums over a layer. Each work-group writes its own; the host adds them in float64.
// There are no atomics, so a sum is the same in every run.
// With LARGEST defined, each "sum" is the largest of its terms and 0.

#include "loops/sites.cl"

// Kahan's compensated sum: a layer may hold more samples than float32 can count.
typedef struct {
    vec total, lost;
} sum_t;

#ifdef LARGEST
INLINE real joined(real a, real b) { return a > b ? a : b; }

INLINE void add(sum_t *sum, site_t site, vec term)
{
    sum->total = larger(sum->total, site.inside > 0 ? term : (vec)0);
}
#else
INLINE real joined(real a, real b) { return a + b; }

INLINE void add(sum_t *sum, site_t site, vec term)
{
    const vec addend = (site.inside > 0 ? term : (vec)0) - sum->lost, total = sum->total + addend;
    sum->lost = (total - sum->total) - addend;
    sum->total = total;
}
#endif

// For sums that only steer a method, and need not be exact. The term must be 0 past a row's end.
INLINE void add_roughly(sum_t *sum, vec term) { sum->total += term; }

INLINE long group_number(int layer) { return (long)layer * get_num_groups(0) + get_group_id(0); }

#define WRITE_SUMS(partial, sums, count) \
    WRITE_SUMS_AT(partial + group_number(THIS_LAYER) * (count), sums, count)

#if LANES > 1
#define DECLARE_SUMS(sums, count) sum_t sums[count] = {{0}}
#define WRITE_SUMS_AT(place, sums, count) \
    UNROLLED(i_, sizeof(sums) / sizeof(sum_t)) if (i_ < (count)) (place)[i_] = lane_total(sums[i_].total)

INLINE real lane_total(vec v)
{
    return joined(joined(joined(v.s0, v.s1), joined(v.s2, v.s3)), joined(joined(v.s4, v.s5), joined(v.s6, v.s7)));
}
#else
#define DECLARE_SUMS(sums, count) \
    __local real shared_[(count) * GROUP]; \
    sum_t sums[count] = {{0}}
#define WRITE_SUMS_AT(place, sums, count) write_group_sums(place, sums, count, shared_)

// GROUP, the work-group's size, is a power of two.
INLINE void write_group_sums(__global real *place, const sum_t *sums, int count, __local real *shared)
{
    const int item = get_local_id(0);
    for (int i = 0; i < count; i++) shared[i * GROUP + item] = sums[i].total;
    for (int reach = GROUP / 2; reach > 0; reach /= 2) {
        barrier(CLK_LOCAL_MEM_FENCE);
        if (item < reach)
            for (int i = item; i < count * GROUP; i += GROUP) shared[i] = joined(shared[i], shared[i + reach]);
    }
    if (item == 0)
        for (int i = 0; i < count; i++) place[i] = shared[i * GROUP];
}
#endif
