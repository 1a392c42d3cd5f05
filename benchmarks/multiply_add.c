/* Twelve independent chains of multiply-adds that never leave the registers. */
typedef double vec __attribute__((vector_size(8 * WIDTH)));

double multiply_adds(long rounds, double factor)
{
    vec chains[12], step = factor + (vec){0};
    for (int i = 0; i < 12; i++)
        chains[i] = step * (double)i;
    for (long round = 0; round < rounds; round++)
        _Pragma("GCC unroll 12") for (int i = 0; i < 12; i++)
            chains[i] = chains[i] * step + step;
    for (int i = 1; i < 12; i++)
        chains[0] += chains[i];
    double sum = 0;
    for (int lane = 0; lane < WIDTH; lane++)
        sum += chains[0][lane];
    return sum;
}
