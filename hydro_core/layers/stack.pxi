# How a stack of layers reacts to a wave along its face, in units where the water has k = ρ = ω = 1.
#
# The motions that the deeper layers allow are carried outwards, one interface at a time. Each wave
# has unit amplitude at the face that it leaves, so no exponential exceeds 1.

from libc.math cimport copysign, cos, exp, expm1, fabs, isinf, sin, sqrt

from ._arrays cimport doubles, empty_table, packed, table
from ._complex cimport inverse, size_of
from ._simd cimport blocks_of
from ._threads cimport run_blocks


cdef extern from "<complex.h>" nogil:
    double complex cexp(double complex)

# The parts of a motion at a face, with z running into the stack. The stresses are times j, and
# LAST is the normal stress that goes with the motion on the stack's last face.
cdef enum:
    SLIDE, SINK, NORMAL, SHEAR, LAST, N_PARTS

cdef enum:
    ANGLES_PER_BLOCK = 128

cdef struct Layer:
    double complex thickness, density  # the thickness of a half-space is infinite
    double complex longitudinal, shear  # each wave's squared wavenumber; a fluid's second is 0

cdef struct Stack:
    const Layer* layers
    Py_ssize_t count
    bint held  # whether the last face is welded to a rigid wall, or else free

# The first motion has no shear stress, unless `welded`. A face that is not may slide freely.
cdef struct Face:
    double complex[2][N_PARTS] motions
    bint welded
    double complex gauge  # what the scalings and mixings have taken out of the motions' wedge


cdef inline double complex root_of(double complex z) noexcept nogil:
    """The C library's takes several times as long, to serve numbers that never come here."""
    cdef double scale = size_of(z)
    if scale == 0:
        return 0
    cdef double x = z.real / scale, y = z.imag / scale
    cdef double larger = sqrt(scale * (sqrt(x * x + y * y) + fabs(x)) / 2)
    cdef double smaller = z.imag / (2 * larger)
    if x >= 0:
        return larger + 1j * smaller
    return fabs(smaller) + 1j * copysign(larger, z.imag)


cdef inline double complex cexpm1(double complex z) noexcept nogil:
    cdef double half = sin(z.imag / 2)
    return expm1(z.real) * cos(z.imag) - 2 * half * half + 1j * (exp(z.real) * sin(z.imag))


cdef inline double complex inwards(double complex square, double complex cosine) noexcept nogil:
    """Give a wave's wavenumber across the layers; the cosine keeps its digits at grazing."""
    cdef double complex root = root_of((square - 1) + cosine * cosine)
    return -root if root.imag > 0 else root


cdef void rescale(Face* face, int number) noexcept nogil:
    cdef double complex* motion = face.motions[number]
    cdef double scale = 0
    cdef int part
    for part in range(LAST):
        scale += size_of(motion[part])
    for part in range(N_PARTS):
        motion[part] = motion[part] * (1 / scale)
    face.gauge *= scale


cdef void let_slide(Face* face) noexcept nogil:
    """Keep the one motion that a fluid in front allows, which has no shear stress."""
    cdef double complex first = face.motions[1][SHEAR], second = -face.motions[0][SHEAR]
    cdef int part
    if face.welded and second != 0:
        for part in range(N_PARTS):
            face.motions[0][part] = first * face.motions[0][part] + second * face.motions[1][part]
    elif face.welded:
        face.gauge *= first
    for part in range(N_PARTS):
        face.motions[1][part] = part == SLIDE
    face.motions[0][SLIDE] = face.motions[0][SHEAR] = 0
    face.welded = False


cdef void cross_fluid(
    Face* face, const Layer* layer, double k, double complex cosine
) noexcept nogil:
    cdef double complex q = inwards(layer.longitudinal, cosine)
    cdef double complex* motion = face.motions[0]
    let_slide(face)
    if isinf(layer.thickness.real):
        motion[SINK], motion[NORMAL], motion[LAST] = q, layer.density, layer.density
        return
    # j sin(qh), cos(qh) and j sin(qh)/q, each times exp(-jqh)
    cdef double depth = k * layer.thickness.real
    cdef double complex odd = -cexpm1(-2j * q * depth) * 0.5, even = 1 - odd
    cdef double complex over_q = odd * inverse(q) if size_of(q) * depth > 1e-100 else 1j * depth
    motion[SINK], motion[NORMAL] = (
        even * motion[SINK] + odd * q * motion[NORMAL] * (1 / layer.density.real),
        even * motion[NORMAL] + over_q * layer.density * motion[SINK],
    )
    cdef double complex fade = cexp(-1j * q * depth)
    motion[LAST] = motion[LAST] * fade
    face.gauge *= inverse(fade)
    rescale(face, 0)


cdef void null_space(double complex[4][6] system, double complex[2][6] basis) noexcept nogil:
    """Eliminate with complete pivoting, which a guided wave of any one layer cannot upset."""
    cdef int[6] order = [0, 1, 2, 3, 4, 5]
    cdef int step, row, column, best_row, best_column, free
    cdef double largest, size
    cdef double complex factor
    for row in range(4):
        largest = 0
        for column in range(6):
            largest = max(largest, size_of(system[row][column]))
        for column in range(6):
            system[row][column] = system[row][column] * (1 / largest)
    for step in range(4):
        largest, best_row, best_column = -1, step, step
        for row in range(step, 4):
            for column in range(step, 6):
                size = size_of(system[row][order[column]])
                if size > largest:
                    largest, best_row, best_column = size, row, column
        order[step], order[best_column] = order[best_column], order[step]
        factor = inverse(system[best_row][order[step]])
        for column in range(6):
            system[best_row][column], system[step][column] = (
                system[step][column], system[best_row][column] * factor
            )
        for row in range(4):
            if row != step:
                factor = system[row][order[step]]
                for column in range(step + 1, 6):
                    system[row][order[column]] -= factor * system[step][order[column]]
    for free in range(2):
        basis[free][order[4 + free]], basis[free][order[5 - free]] = 1, 0
        for row in range(4):
            basis[free][order[row]] = -system[row][order[4 + free]]


cdef bint cross_thin_solid(
    Face* face, const Layer* layer, double k, double complex cosine
) noexcept nogil:
    """Cross by the Taylor series of the equations of motion, if the layer is thin enough.

    Its waves nearly cancel, so a sum of them would lose the stiffness in bending to rounding.
    """
    cdef double complex square = (1 - cosine) * (1 + cosine)
    cdef double depth = k * layer.thickness.real, rho = layer.density.real
    cdef double phase = depth * sqrt(size_of(layer.shear) + size_of(square)), size = 1
    if not phase < 0.7:
        return False
    cdef double complex along = root_of(square), step = 1j * depth
    if along.real == 0 and along.imag < 0:
        along = -along
    cdef double complex over_shear = inverse(layer.shear), ratio = layer.longitudinal * over_shear
    cdef double complex turn = step * along, swell = turn * (1 - 2 * ratio)
    cdef double complex shears = step * layer.shear * (1 / rho)
    cdef double complex sinks = step * layer.longitudinal * (1 / rho)
    cdef double complex stretch = step * rho * (1 - 4 * over_shear * (1 - ratio) * square)
    cdef double complex[2][4] terms
    cdef double complex* term
    cdef int order = 0, motion, part
    for motion in range(2):
        for part in range(4):
            terms[motion][part] = face.motions[motion][part]
    while size > 1e-17:
        order += 1
        size *= phase / order if order > 3 else 1  # bending begins with the third term
        for motion in range(2):
            term = terms[motion]
            term[SLIDE], term[SINK], term[NORMAL], term[SHEAR] = (
                shears * term[SHEAR] - turn * term[SINK],
                sinks * term[NORMAL] - swell * term[SLIDE],
                step * rho * term[SINK] - turn * term[SHEAR],
                stretch * term[SLIDE] - swell * term[NORMAL],
            )
            for part in range(4):
                term[part] = term[part] * (1.0 / order)
                face.motions[motion][part] += term[part]
    for motion in range(2):
        rescale(face, motion)
    face.welded = True
    return True


cdef void cross_solid(
    Face* face, const Layer* layer, double k, double complex cosine
) noexcept nogil:
    cdef double complex along = root_of((1 - cosine) * (1 + cosine)), rho = layer.density
    cdef double complex q_p = inwards(layer.longitudinal, cosine)
    cdef double complex q_s = inwards(layer.shear, cosine)
    cdef double complex twist = 2 * rho * inverse(layer.shear) * along
    cdef double depth = k * layer.thickness.real
    if along.real == 0 and along.imag < 0:
        along, twist = -along, -twist
    # At a lossless layer's critical angle the two waves of a kind would coincide.
    if size_of(q_p) * depth < 1e-7 and size_of(q_p * q_p) < 1e-14 * size_of(layer.longitudinal):
        q_p = 1e-7 * root_of(layer.longitudinal) * min(1.0, 1 / depth)
    if size_of(q_s) * depth < 1e-7 and size_of(q_s * q_s) < 1e-14 * size_of(layer.shear):
        q_s = 1e-7 * root_of(layer.shear) * min(1.0, 1 / depth)

    # The waves are P and S + jP, since S tends to -jP as `along` grows. The sums are q + j along.
    cdef double complex sum_p = layer.longitudinal * inverse(q_p - 1j * along)
    cdef double complex sum_s = layer.shear * inverse(q_s - 1j * along)
    cdef double complex[2][4] near = [
        [along, q_p, rho - twist * along, twist * q_p],
        [sum_s, 1j * sum_p, 1j * rho - twist * sum_s, rho + 1j * twist * sum_p],
    ]
    cdef int wave, part, motion
    if isinf(depth):
        for wave in range(2):
            for part in range(4):
                face.motions[wave][part] = near[wave][part]
            face.motions[wave][LAST] = near[wave][NORMAL]
            rescale(face, wave)
        face.welded = True
        return

    cdef double complex fade_p = cexp(-1j * q_p * depth), fade_s = cexp(-1j * q_s * depth)
    cdef double complex lead = -1j * depth * (layer.longitudinal - layer.shear) * inverse(q_p + q_s)
    cdef double complex gap = fade_s * cexpm1(lead) if size_of(lead) < 1 else fade_p - fade_s
    cdef double complex[2][4] far
    cdef double[2] scale = [0, 0]
    for part in range(4):
        far[0][part] = near[0][part] * fade_p
        far[1][part] = near[1][part] * fade_s + 1j * near[0][part] * gap
        for wave in range(2):
            scale[wave] += size_of(near[wave][part])

    # The unknowns are the two waves that go in, the two that return, and the motions behind.
    cdef double complex[4][6] system
    cdef double complex[2][6] basis
    cdef double[4] returning = [1, -1, 1, -1]
    for wave in range(2):
        for part in range(4):
            near[wave][part] = near[wave][part] * (1 / scale[wave])
            far[wave][part] = far[wave][part] * (1 / scale[wave])
            system[part][wave] = far[wave][part]
            system[part][2 + wave] = returning[part] * near[wave][part]
            system[part][4 + wave] = -face.motions[wave][part]
    null_space(system, basis)
    face.gauge *= inverse(basis[0][4] * basis[1][5] - basis[0][5] * basis[1][4])
    cdef double complex first = face.motions[0][LAST], second = face.motions[1][LAST]
    for motion in range(2):
        for part in range(4):
            face.motions[motion][part] = (
                basis[motion][0] * near[0][part] + basis[motion][1] * near[1][part]
                + returning[part]
                * (basis[motion][2] * far[0][part] + basis[motion][3] * far[1][part])
            )
        face.motions[motion][LAST] = basis[motion][4] * first + basis[motion][5] * second
        rescale(face, motion)
    face.welded = True


cdef double complex react(
    const Stack* stack, double k, double complex cosine, double complex* result
) noexcept nogil:
    """Write the outer face's pressure and inward velocity, and the last face's pressure.

    Return the factor that makes them analytic in the cosine's square, with no poles.
    """
    cdef Face face
    cdef Py_ssize_t number
    cdef int part
    for part in range(N_PARTS):
        face.motions[0][part] = part in (NORMAL, LAST) if stack.held else part == SINK
        face.motions[1][part] = part == (SHEAR if stack.held else SLIDE)
    face.welded, face.gauge = stack.held, 1
    for number in range(stack.count - 1, -1, -1):
        if stack.layers[number].shear == 0:
            cross_fluid(&face, stack.layers + number, k, cosine)
        elif not cross_thin_solid(&face, stack.layers + number, k, cosine):
            cross_solid(&face, stack.layers + number, k, cosine)
    let_slide(&face)
    rescale(&face, 0)
    result[0], result[1] = face.motions[0][NORMAL], face.motions[0][SINK]
    result[2] = face.motions[0][LAST]
    return face.gauge


cdef struct ReactionJob:
    Stack stack
    const double* wavenumbers
    const double complex* cosines
    double complex* results
    Py_ssize_t count
    bint analytic


cdef void reaction_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef ReactionJob* job = <ReactionJob*> shared
    cdef Py_ssize_t i, part
    cdef double complex gauge
    for i in range(block * ANGLES_PER_BLOCK, min((block + 1) * ANGLES_PER_BLOCK, job.count)):
        gauge = react(&job.stack, job.wavenumbers[i], job.cosines[i], job.results + 3 * i)
        if job.analytic:
            for part in range(3 * i, 3 * i + 3):
                job.results[part] = job.results[part] * gauge


def layer_reactions(layers, bint held, wavenumbers, cosines, bint analytic=False):
    """Return (M, 3): pressure and ρc times inward velocity on the outer face, and the pressure on
    the last, in a common but arbitrary scale, for waves of these wavenumbers and cosines (M,).

    A row of `layers` is the thickness, the density over the water's, and the squares of the
    water's speed over the two complex speeds, with 0 for a fluid's shear. The last thickness may
    be infinite; otherwise the last face is free, or `held` still.

    With `analytic`, the scale leaves no poles in the cosine's square, so that all three can be
    interpolated. It loses its digits, or overflows, if a wave decays far within a layer.
    """
    cdef cnp.ndarray rows = table(layers, cnp.NPY_COMPLEX128, 4, "layers")
    cdef cnp.ndarray ks = packed(wavenumbers, cnp.NPY_FLOAT64)
    cdef cnp.ndarray slants = packed(cosines, cnp.NPY_COMPLEX128)
    if ks.ndim != 1 or slants.ndim != 1 or ks.shape[0] != slants.shape[0]:
        raise ValueError("wavenumbers and cosines must be vectors of one length")
    cdef cnp.ndarray results = empty_table(ks.shape[0], 3)
    cdef ReactionJob job = ReactionJob(
        Stack(<const Layer*> doubles(rows), rows.shape[0], held), doubles(ks),
        <const double complex*> doubles(slants), <double complex*> doubles(results), ks.shape[0],
        analytic,
    )
    run_blocks(
        reaction_block, &job, blocks_of(job.count, ANGLES_PER_BLOCK),
        200.0 * job.count * rows.shape[0],
    )
    return results
