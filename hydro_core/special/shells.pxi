# How concentric shells react to each spherical harmonic. Lengths are in outer radii, and stresses
# in ρω²a², with the water's density ρ.
#
# The motions that the deeper shells allow are carried outwards, one shell at a time. A regular wave
# has unit potential on its shell's outer face and an outgoing one on the inner, so none overflows.

from libc.math cimport fabs, isinf
from libc.stdlib cimport free, malloc

from ._arrays cimport doubles, packed, table
from ._simd cimport blocks_of
from ._threads cimport run_blocks

cdef enum:
    RADIAL, TANGENTIAL, NORMAL, SHEAR, N_PARTS  # two displacements and two stresses

cdef enum:
    OUTER, INNER

cdef enum:
    ORDERS_PER_BLOCK = 2048
    MOST_ORDERS_AT_ONCE = 8192

ctypedef double complex[N_PARTS] Motion

cdef struct Layer:
    double complex thickness, density  # a core's thickness is infinite
    double complex[2] squares  # of the P and S wavenumbers over the water's; a fluid's second is 0

# One kind of wave in one shell, at the order n. For each face, the slopes are r f'/f less that of
# the static potential, which is r^n or r^(-n-1).
cdef struct Wave:
    double complex[2] sizes, squares  # kr and its square
    double complex[2] outgoing
    double complex* regular[2]  # for a run of orders
    double complex fade  # h_n on the outer face over h_n on the inner
    double complex excess  # of that over its static value, relatively

cdef struct Shell:
    Wave[2] waves
    int n_waves
    double[2] radii
    double density, static_fade
    double complex rigidity
    bint slow  # whether it is small against its wavelengths


cdef double complex dipole_excess(double complex x) noexcept nogil:
    """Give (1 + jx) exp(-jx) - 1 for |x| < 1, by its series."""
    cdef double complex term = -1j * x, total = 0
    cdef int m
    for m in range(2, 22):
        term = term * (-1j * x) * (1.0 / m)
        total += (1 - m) * term
    return total


cdef void begin_shell(Shell* shell, const Layer* layer, double outer, double size) noexcept nogil:
    cdef Wave* wave
    cdef double complex k
    cdef int kind, face
    cdef double inner = 0 if isinf(layer.thickness.real) else outer - layer.thickness.real
    shell.radii[OUTER], shell.radii[INNER] = outer, inner
    shell.density, shell.static_fade, shell.slow = layer.density.real, inner / outer, True
    shell.n_waves, shell.rigidity = 1, 0
    if layer.squares[1] != 0:
        shell.n_waves, shell.rigidity = 2, layer.density * inverse(layer.squares[1] * size * size)
    for kind in range(shell.n_waves):
        wave, k = shell.waves + kind, csqrt(layer.squares[kind]) * size
        for face in range(2):
            wave.sizes[face] = k * shell.radii[face]
            wave.squares[face] = wave.sizes[face] * wave.sizes[face]
            wave.outgoing[face] = -1j * wave.sizes[face]
        wave.fade, wave.excess = shell.static_fade * cexp(-1j * k * (outer - inner)), 0
        shell.slow = shell.slow and size_of(wave.sizes[OUTER]) < 1


cdef void next_order(Shell* shell, Py_ssize_t n) noexcept nogil:
    """Go from the order n to n + 1."""
    cdef Wave* wave
    cdef double complex outer, inner, growth
    cdef double shrink = shell.radii[INNER] / shell.radii[OUTER]
    cdef int kind
    for kind in range(shell.n_waves):
        wave = shell.waves + kind
        outer = inverse(2 * n + 1 - wave.outgoing[OUTER])
        inner = inverse(2 * n + 1 - wave.outgoing[INNER])
        growth = (wave.outgoing[INNER] - wave.outgoing[OUTER]) * inner
        wave.fade = wave.fade * shrink * (1 + growth) if size_of(wave.fade) > 1e-100 else 0
        if shell.slow and n:
            wave.excess += growth + wave.excess * growth
        elif shell.slow:
            growth = dipole_excess(wave.sizes[INNER])
            wave.excess = (dipole_excess(wave.sizes[OUTER]) - growth) * inverse(1 + growth)
        wave.outgoing[OUTER] = wave.squares[OUTER] * outer
        wave.outgoing[INNER] = wave.squares[INNER] * inner
    if shell.slow:
        shell.static_fade *= shrink


cdef bint is_opaque(const Shell* shell) noexcept nogil:
    """Say whether no wave gets through; those of higher orders fade sooner still."""
    cdef double fades = size_of(shell.waves[0].fade)
    if shell.n_waves == 2:
        fades += size_of(shell.waves[1].fade)
    return fades * shell.radii[OUTER] <= 1e-12 * shell.radii[INNER]


# The potentials of a shell's regular or outgoing waves on one face.
cdef struct Potentials:
    double power  # of r in the static potential
    double complex[2] values, slopes
    double complex gap  # the second value less the first


cdef void find_potentials(
    const Shell* shell, Py_ssize_t n, Py_ssize_t at, bint opaque,
    Potentials* regular, Potentials* outgoing,
) noexcept nogil:
    """Fill both faces. The regular waves' fade follows from the Wronskian."""
    cdef const Wave* wave
    cdef double complex[2] excess
    cdef double complex outer, inner, change
    cdef double widening
    cdef int kind, face
    for face in range(1 if opaque else 2):
        regular[face].power, outgoing[face].power = n, -n - 1
        regular[face].gap = outgoing[face].gap = 0
        for kind in range(shell.n_waves):
            regular[face].values[kind] = outgoing[face].values[kind] = 1
            regular[face].slopes[kind] = shell.waves[kind].regular[face][at]
            outgoing[face].slopes[kind] = shell.waves[kind].outgoing[face]
    if opaque:
        return
    widening = shell.radii[OUTER] / shell.radii[INNER]
    for kind in range(shell.n_waves):
        wave = shell.waves + kind
        outer = wave.outgoing[OUTER] - wave.regular[OUTER][at]
        inner = wave.outgoing[INNER] - wave.regular[INNER][at]
        change = inverse(2 * n + 1 - inner)
        outgoing[OUTER].values[kind] = wave.fade
        regular[INNER].values[kind] = wave.fade * widening * (2 * n + 1 - outer) * change
        excess[kind] = wave.excess + (1 + wave.excess) * (inner - outer) * change
    if shell.n_waves == 2 and shell.slow:
        outgoing[OUTER].gap = shell.static_fade * (shell.waves[1].excess - shell.waves[0].excess)
        regular[INNER].gap = shell.static_fade * widening * (excess[1] - excess[0])
    elif shell.n_waves == 2:
        outgoing[OUTER].gap = outgoing[OUTER].values[1] - outgoing[OUTER].values[0]
        regular[INNER].gap = regular[INNER].values[1] - regular[INNER].values[0]


cdef void compress(
    const Shell* shell, int face, const Potentials* waves, double complex* motion
) noexcept nogil:
    """Give the P wave of a fluid, or of a solid at the order 0."""
    cdef double r = shell.radii[face]
    motion[RADIAL] = (waves.power + waves.slopes[0]) * waves.values[0] * (1 / r)
    motion[NORMAL] = -shell.density * waves.values[0] - shell.rigidity * motion[RADIAL] * (4 / r)
    motion[TANGENTIAL] = motion[SHEAR] = 0


cdef void deform(
    const Shell* shell, int face, const Potentials* waves, bint mixed, Motion* motions
) noexcept nogil:
    """Give the P and S waves of a solid.

    With a static potential r^v, S tends to (v + 1) P at low frequencies and high orders. There the
    second wave is `mixed`: their difference, formed from what each has beyond the static field.
    """
    cdef double v = waves.power, r = shell.radii[face]
    cdef double complex square = shell.waves[1].squares[face]
    cdef double complex p = waves.slopes[0], s = waves.slopes[1], scale, rest
    cdef double[N_PARTS] static = [v, 1, 2 * v * (v - 1), 2 * (v - 1)]
    cdef double complex[N_PARTS] of_p = [p, 0, -square - 4 * p, 2 * p]
    cdef double complex[N_PARTS] of_s = [0, s, 2 * v * (v + 1) * s, -square - 2 * s]
    cdef int part
    for part in range(N_PARTS):
        scale = shell.rigidity * (1 / (r * r)) if part >= NORMAL else 1 / r
        if mixed:
            rest = static[part] * waves.gap - of_p[part] * waves.values[0]
        else:
            rest = static[part] * waves.values[1]
        motions[0][part] = scale * (static[part] + of_p[part]) * waves.values[0]
        motions[1][part] = scale * (of_s[part] * waves.values[1] + (v + 1) * rest)


cdef inline double complex work(
    const double complex* first, const double complex* second, double degree
) noexcept nogil:
    """Give Betti's reciprocal work, which is 0 between any two motions that a body allows."""
    return first[RADIAL] * second[NORMAL] - first[NORMAL] * second[RADIAL] + degree * (
        first[TANGENTIAL] * second[SHEAR] - first[SHEAR] * second[TANGENTIAL]
    )


cdef void normalise(double complex* motion) noexcept nogil:
    cdef double size = 0
    cdef int part
    for part in range(N_PARTS):
        size += size_of(motion[part])
    for part in range(N_PARTS):
        motion[part] = motion[part] * (1 / size)


cdef void release_shear(Motion* allowed) noexcept nogil:
    """Keep the motion without shear stress, and let the face slide."""
    cdef double complex first = allowed[1][SHEAR], second = allowed[0][SHEAR]
    cdef int part
    for part in range(N_PARTS):
        if second != 0:
            allowed[0][part] = first * allowed[0][part] - second * allowed[1][part]
        allowed[1][part] = part == TANGENTIAL
    allowed[0][TANGENTIAL] = allowed[0][SHEAR] = 0


cdef void cross_shell(
    const Shell* shell, Py_ssize_t n, Py_ssize_t at, bint opaque, Motion* allowed
) noexcept nogil:
    """Replace the two motions that are allowed on the inner face by those on the outer."""
    cdef Potentials[2] regular, outgoing
    cdef Motion[2] arriving, leaving, left
    cdef double complex[2][2] drive, load
    cdef double complex first, second, scale
    cdef double degree = n * (n + 1.0)
    cdef bint[2] mixed
    cdef int i, j
    find_potentials(shell, n, at, opaque, regular, outgoing)
    if shell.n_waves == 1 or n == 0:
        release_shear(allowed)
        if not opaque:
            compress(shell, INNER, regular + INNER, arriving[0])
            compress(shell, INNER, outgoing + INNER, leaving[0])
            compress(shell, OUTER, outgoing + OUTER, left[0])
            first, second = work(allowed[0], leaving[0], 0), work(allowed[0], arriving[0], 0)
        compress(shell, OUTER, regular + OUTER, allowed[0])
        if not opaque:
            for i in range(N_PARTS):
                allowed[0][i] = first * allowed[0][i] - second * left[0][i]
        normalise(allowed[0])
        return

    for i in range(2):
        mixed[i] = size_of(shell.waves[0].squares[i]) + size_of(shell.waves[1].squares[i]) < degree
    if not opaque:
        deform(shell, INNER, regular + INNER, mixed[OUTER], arriving)
        deform(shell, INNER, outgoing + INNER, mixed[INNER], leaving)
        deform(shell, OUTER, outgoing + OUTER, mixed[INNER], left)
        for i in range(2):
            for j in range(2):
                drive[i][j] = work(allowed[i], arriving[j], degree)
                load[i][j] = work(allowed[i], leaving[j], degree)
        scale = inverse(load[0][0] * load[1][1] - load[0][1] * load[1][0])
    deform(shell, OUTER, regular + OUTER, mixed[OUTER], allowed)
    for j in range(2):
        if not opaque:
            first = (load[0][1] * drive[1][j] - load[1][1] * drive[0][j]) * scale
            second = (load[1][0] * drive[0][j] - load[0][0] * drive[1][j]) * scale
            for i in range(N_PARTS):
                allowed[j][i] += first * left[0][i] + second * left[1][i]
        normalise(allowed[j])


cdef struct ShellJob:
    const Layer* layers
    Py_ssize_t n_layers, n_sizes, count, sizes_per_block
    bint held, lossless, out_of_memory
    const double* sizes
    double complex* pressures
    double complex* velocities


cdef void store_reaction(
    ShellJob* job, Py_ssize_t place, double complex pressure, double complex velocity
) noexcept nogil:
    cdef bint stiff = size_of(pressure) >= size_of(velocity)
    cdef double complex ratio
    ratio = velocity * inverse(pressure) if stiff else pressure * inverse(velocity)
    if job.lossless:  # at low frequencies, a loss by rounding would outweigh the radiation
        ratio = 1j * ratio.imag
    job.pressures[place], job.velocities[place] = (1 if stiff else ratio), (ratio if stiff else 1)


cdef void react_at(
    ShellJob* job, Py_ssize_t row, Shell* shells, double complex* tables, Py_ssize_t run
) noexcept nogil:
    cdef double size = job.sizes[row], outer = 1
    cdef Py_ssize_t depth = job.n_layers, layer, n, at
    cdef bint opaque = False  # the deepest shell that still counts
    cdef Motion[2] allowed
    cdef Wave* wave
    cdef int kind, face, part
    for layer in range(depth):
        begin_shell(shells + layer, job.layers + layer, outer, size)
        outer = shells[layer].radii[INNER]
    for n in range(job.count):
        for layer in range(depth):
            if is_opaque(shells + layer):
                depth, opaque = layer + 1, True
                break
        at = n % run
        for layer in range(0 if at else depth):
            for kind in range(shells[layer].n_waves):
                wave = shells[layer].waves + kind
                for face in range(1 if opaque and layer == depth - 1 else 2):
                    wave.regular[face] = tables + (4 * layer + 2 * kind + face) * run
                    fill_regular_ratios(
                        -wave.squares[face], 0.5, n, min(run, job.count - n), wave.regular[face]
                    )
        for part in range(N_PARTS):
            allowed[0][part] = part == (NORMAL if job.held else RADIAL)
            allowed[1][part] = part == (SHEAR if job.held else TANGENTIAL)
        for layer in range(depth - 1, -1, -1):
            cross_shell(shells + layer, n, at, opaque and layer == depth - 1, allowed)
        for layer in range(depth - opaque):
            next_order(shells + layer, n)
        release_shear(allowed)
        store_reaction(job, row * job.count + n, size * allowed[0][NORMAL], 1j * allowed[0][RADIAL])


cdef void shell_block(void* shared, Py_ssize_t block) noexcept nogil:
    cdef ShellJob* job = <ShellJob*> shared
    cdef Py_ssize_t run = min(job.count, MOST_ORDERS_AT_ONCE), row
    cdef Py_ssize_t first = block * job.sizes_per_block
    cdef Shell* shells = <Shell*> malloc(job.n_layers * sizeof(Shell))
    cdef double complex* tables = <double complex*> malloc(
        4 * job.n_layers * run * sizeof(double complex)
    )
    if shells == NULL or tables == NULL:
        job.out_of_memory = True
    else:
        for row in range(first, min(first + job.sizes_per_block, job.n_sizes)):
            react_at(job, row, shells, tables, run)
    free(shells)
    free(tables)


def shell_reactions(layers, bint held, sizes, Py_ssize_t count):
    """Return (2, F, count): the pressure on a layered sphere and ρc times the inward velocity, for
    the orders under `count` and these values (F,) of ka. The larger of each pair is 1.

    The rows of `layers` are those of `layer_reactions`, with thicknesses as shares of the radius.
    The last is infinite for a core; otherwise the last face is free, or `held` still.
    """
    cdef cnp.ndarray rows = table(layers, cnp.NPY_COMPLEX128, 4, "layers")
    cdef cnp.ndarray xs = packed(np.ravel(sizes), cnp.NPY_FLOAT64)
    if rows.shape[0] < 1 or count < 1:
        raise ValueError("layers must not be empty, and count must be at least 1")
    cdef cnp.ndarray results = np.empty((2, xs.shape[0], count), dtype=np.complex128)
    cdef double complex* pressures = <double complex*> doubles(results)
    cdef ShellJob job = ShellJob(
        <const Layer*> doubles(rows), rows.shape[0], xs.shape[0], count,
        max(1, ORDERS_PER_BLOCK // count), held, not np.imag(rows).any(), False, doubles(xs),
        pressures, pressures + xs.shape[0] * count,
    )
    run_blocks(
        shell_block, &job, blocks_of(job.n_sizes, job.sizes_per_block),
        200.0 * job.n_sizes * count * job.n_layers,
    )
    if job.out_of_memory:
        raise MemoryError("no memory is left for the shells' tables")
    return results
