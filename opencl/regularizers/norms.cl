// Sums of Euclidean norms: `count` values form groups of `size` consecutive ones.

#include "loops/lanes.cl"

INLINE vec dot_product(const vec *a, const vec *b, int count)
{
    vec sum = a[0] * b[0];
    UNROLLED(i, count - 1) sum += a[i + 1] * b[i + 1];
    return sum;
}

INLINE vec norm(const vec *z, int size)
{
    return size == 1 ? magnitude(z[0]) : root(dot_product(z, z, size));
}

INLINE vec sum_of_norms(const vec *z, int count, int size)
{
    vec sum = 0;
    UNROLLED(group, count / size) sum += norm(z + group * size, size);
    return sum;
}

INLINE void project_on_balls(vec *z, int count, int size, real radius)
{
    UNROLLED(group, count / size) {
        vec *members = z + group * size;
        if (size == 1) {
            members[0] = clipped(members[0], -radius, radius);
        } else {
            const vec factor = shrinkage(dot_product(members, members, size), radius);
            UNROLLED(i, size) members[i] *= factor;
        }
    }
}
