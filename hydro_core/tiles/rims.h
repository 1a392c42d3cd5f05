/* The tiles that rim_tiles.h describes, in both precisions. */
#include <math.h>
#include <string.h>

#include "rim_tiles.h"

#define RIM_PI 3.141592653589793

/* As SINE and COSINE, with errors of 1e-8 and 5e-8. */
static const float RIM_SINE[5] = {3.14159264f, -5.16771008f, 2.55007739f, -0.598290411f,
                                  0.0776559122f};
static const float RIM_COSINE[5] = {0.999999953f, -4.9347928f, 4.05841079f, -1.33187297f,
                                    0.219682424f};

/* (exp(x) - 1) / x as a polynomial. */
static const double RIM_GROWTH[13] = {
    1.0,          1.0 / 2,       1.0 / 6,        1.0 / 24,        1.0 / 120,
    1.0 / 720,    1.0 / 5040,    1.0 / 40320,    1.0 / 362880,    1.0 / 3628800,
    1.0 / 39916800, 1.0 / 479001600, 1.0 / 6227020800};

#define REAL double
#define INTEGER int64_t
#define NAMED(name) rim_##name##_double
#define BY_PRECISION(of_doubles, of_singles) of_doubles
#include "rim_precision.h"

#define REAL float
#define INTEGER int32_t
#define NAMED(name) rim_##name##_single
#define BY_PRECISION(of_doubles, of_singles) of_singles
#include "rim_precision.h"

static const struct hydro_rim_tiles rim_tiles = {&rim_table_double, &rim_table_single};
