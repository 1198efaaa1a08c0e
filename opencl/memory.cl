// What a device must do before any solver: compute at all, and clear memory.

#include "loops/lanes.cl"

// The twin of device/_trial.py.
__kernel void trial(__global real *values)
{
    __global real *own = values + get_global_id(0) * LANES;
    store(own, root(load(own)) + 1);
}

// clEnqueueFillBuffer hangs on NVIDIA's driver from 2 GiB on, and has written garbage on Apple silicon.
__kernel void clear(__constant long *layout, __global real *values, __constant long *size)
{
    for (long i = get_global_id(0); i < *size; i += get_global_size(0)) values[i] = 0;
}
