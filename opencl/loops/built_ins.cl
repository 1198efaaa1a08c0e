// The built-in functions that kernels call.
//
// The bundled PoCL spends 0.3 s on each program in reading the declarations of all of them. With the
// build option _OPENCL_H_, the guard of that header, it skips them, and these stand in.

#ifdef FEW_BUILT_INS
#define DECLARED __attribute__((overloadable, const))
size_t DECLARED get_global_id(uint);
size_t DECLARED get_global_size(uint);
size_t DECLARED get_local_id(uint);
size_t DECLARED get_group_id(uint);
size_t DECLARED get_num_groups(uint);
void __attribute__((overloadable, convergent)) barrier(cl_mem_fence_flags);
float DECLARED sqrt(float);
float DECLARED log(float);
#ifdef DOUBLE
#pragma OPENCL EXTENSION cl_khr_fp64 : enable
double DECLARED sqrt(double);
double DECLARED log(double);
#endif
#endif
