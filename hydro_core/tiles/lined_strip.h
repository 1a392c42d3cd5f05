/* The strip that `distant_faces` is given is the first member of one of these. */
#ifndef HYDRO_LINED_STRIP_H
#define HYDRO_LINED_STRIP_H

#include "tiles.h"

/* A test face of admittance g adds g (S - jK) to the matrix. There is a row of real parts and a
 * row of imaginary parts, which are read only if `is_lined`. */
typedef struct {
    hydro_strip faces;
    float admittances[2 * HYDRO_STRIP];
    int is_lined;
} hydro_lined_strip;

#endif
