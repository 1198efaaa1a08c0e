// R as the sum of the Euclidean norms of groups of TERMS_PER_NORM components. Its conjugate is the
// indicator of balls, whose proximal map is the projection.

INLINE vec penalty(const vec *z, parameters_t parameters)
{
    return parameters.weight * sum_of_norms(z, TERMS, TERMS_PER_NORM);
}

INLINE void prox_conjugate(vec *q, real step_size, parameters_t parameters)
{
    project_on_balls(q, TERMS, TERMS_PER_NORM, parameters.weight);
}
