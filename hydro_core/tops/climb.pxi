# One climb to a top of |F|². It asks for powers at a few places at a time, so that many climbs can
# share a call of the field.
#
# It takes Newton's steps within a trust region, on differences over a 3 x 3 stencil. Those stall
# where the field jumps or bends and at the poles, so there it searches rings about its place.

from libc.math cimport INFINITY, copysign, sqrt

cdef enum:
    STEPPING, CIRCLING, ARRIVED, ABANDONED  # stages

cdef enum:
    STENCIL = 9
    RING = 32
    ZOOMS = 3
    MOST_ROUNDS = 600

cdef double FIRST_SPAN = 1.0 / 64  # cells
cdef double LAST_RADIUS = 2e-4
cdef double LEAST_GAIN = 1e-6  # of the power

cdef struct Terrain:
    const Grid* grid
    double noise  # of the field
    bint creased  # whether the field may jump or bend

cdef struct Climb:
    int stage, n_rounds, zoom
    bint fresh  # whether to take the trial place, whatever its power
    double[2] place, trial, spans, bearings
    double power, gain
    double circled  # the power at which rings last found nothing higher
    double narrowed  # the power at which the stencil last went back to its first span
    double reach, stride  # in spans: the longest step that is allowed, and the one being tried
    double radius  # of the ring, in cells
    double[STENCIL] stencil  # about the place
    double[RING] asked  # the powers at the places last asked for


cdef void start_steps(Climb* climb) noexcept nogil:
    cdef int axis
    climb.stage, climb.fresh, climb.reach = STEPPING, True, 16
    for axis in range(2):
        climb.trial[axis], climb.spans[axis] = climb.place[axis], FIRST_SPAN


cdef void start_rings(Climb* climb, double radius) noexcept nogil:
    """Arrive instead, if steps have gained nothing since the last rings."""
    climb.stage = CIRCLING if climb.power > climb.circled * (1 + 10 * LEAST_GAIN) else ARRIVED
    climb.radius, climb.zoom = radius, 0


cdef void start_climb(Climb* climb, const double* place) noexcept nogil:
    climb.place[0], climb.place[1] = place[0], place[1]
    climb.n_rounds, climb.power, climb.circled, climb.narrowed = 0, 0, 0, 0
    start_steps(climb)


cdef inline double bearing_of(const Climb* climb, int index) noexcept nogil:
    """The first ring is whole. Each later one looks closely at two bearings of the one before."""
    cdef double spacing = 2 * M_PI / RING / (1 << 3 * climb.zoom)
    if climb.zoom == 0:
        return index * spacing
    return climb.bearings[index // (RING // 2)] + (index % (RING // 2) - RING // 4) * spacing


cdef double pole_within(const Grid* grid, const double* place, double distance) noexcept nogil:
    """Give the row of a pole that is within so many cells of a place, or else -1."""
    cdef const Axis* polar = &grid.along[0]
    cdef double[2] own = [place[0], place[1]]
    fold(grid, own)
    if polar.n_cells == 0 or grid.along[1].n_cells == 0:
        return -1
    if own[0] <= distance and polar.angles[0] == 0:
        return 0
    if polar.n_cells - own[0] <= distance and polar.angles[polar.n_steps] == M_PI:
        return polar.n_cells
    return -1


cdef void on_ring(const Climb* climb, const Grid* grid, double bearing, double* out) noexcept nogil:
    """About a pole, where all columns meet, the ring is a whole row."""
    cdef double pole = pole_within(grid, climb.place, climb.radius / 2)
    if pole < 0:
        out[0] = climb.place[0] + climb.radius * cos(bearing)
        out[1] = climb.place[1] + climb.radius * sin(bearing)
    else:
        out[0] = fabs(pole - climb.radius)
        out[1] = bearing / M_PI * grid.along[1].n_cells / (1 + (grid.along[1].ends == WRAPS))


cdef int places_wanted(const Climb* climb, const Grid* grid, double* places) noexcept nogil:
    """Write up to RING places, and give their number."""
    cdef int i
    if climb.stage == STEPPING:
        for i in range(STENCIL):
            places[2 * i] = climb.trial[0] + (i // 3 - 1) * climb.spans[0]
            places[2 * i + 1] = climb.trial[1] + (i % 3 - 1) * climb.spans[1]
        return STENCIL
    for i in range(RING):
        on_ring(climb, grid, bearing_of(climb, i), places + 2 * i)
    return RING


cdef inline double least_gain(const Climb* climb, const Terrain* terrain) noexcept nogil:
    return LEAST_GAIN * climb.power + 0.05 * sqrt(climb.power) * terrain.noise


cdef inline double flatness(const Climb* climb, const Terrain* terrain) noexcept nogil:
    """A stencil whose powers differ by less than this shows nothing."""
    return 10 * LEAST_GAIN * climb.power + 4 * sqrt(climb.power) * terrain.noise


cdef inline double relief(const Climb* climb, int axis) noexcept nogil:
    cdef int step = 1 if axis else 3
    return fabs(climb.stencil[4 + step] - climb.power) + fabs(climb.stencil[4 - step] - climb.power)


cdef bint is_sharp(const Climb* climb) noexcept nogil:
    """Say whether the stencil bends more than a smooth lobe does, as it will across a crease."""
    cdef int axis, step
    for axis in range(2):
        step = 1 if axis else 3
        if climb.spans[axis] == FIRST_SPAN and (
            fabs(climb.stencil[4 + step] + climb.stencil[4 - step] - 2 * climb.power)
            > 1e-3 * climb.power
        ):
            return True
    return False


cdef double plan_step(
    const Climb* climb, double reach, double least, double* step, bint* cut_short
) noexcept nogil:
    """Write the step in spans, and give the gain that the stencil's quadratic predicts for it.

    Along an eigenvector that does not bend down the step is the whole reach, which leaves a saddle.
    """
    cdef const double* p = &climb.stencil[0]
    cdef double xx = p[7] + p[1] - 2 * p[4], yy = p[5] + p[3] - 2 * p[4]
    cdef double xy = ((p[8] - p[6]) - (p[2] - p[0])) / 4, turn = atan2(2 * xy, xx - yy) / 2
    cdef double x = cos(turn), y = sin(turn), slope, bend, length, gain, total = 0
    cdef bint inside
    step[0] = step[1] = 0
    cut_short[0] = False
    for _ in range(2):
        slope = (x * (p[7] - p[1]) + y * (p[5] - p[3])) / 2
        bend = x * x * xx + 2 * x * y * xy + y * y * yy
        inside = fabs(slope) < -bend * reach
        length = -slope / bend if inside else copysign(reach, slope)
        gain = length * (slope + bend * length / 2)
        if gain > least / 2 or (inside and -bend > least and fabs(length) < 1):
            step[0] += length * x
            step[1] += length * y
            total += gain
            cut_short[0] |= not inside
        x, y = -y, x
    return total


cdef inline void look_again(Climb* climb, double x, double y) noexcept nogil:
    """Ask for the stencil so many spans from the place."""
    climb.trial[0] = climb.place[0] + x * climb.spans[0]
    climb.trial[1] = climb.place[1] + y * climb.spans[1]


cdef bint narrow_stencil(Climb* climb, const Terrain* terrain) noexcept nogil:
    cdef double most = max(0.03 * climb.power, 64 * flatness(climb, terrain))
    cdef int axis
    for axis in range(2):
        if climb.spans[axis] > FIRST_SPAN and relief(climb, axis) > most:
            climb.spans[axis] /= 4
            return True
    return False


cdef bint widen_stencil(Climb* climb, const Terrain* terrain) noexcept nogil:
    """Level ground may rise further off, as it does from the rim of a plane array's baffle."""
    cdef bint widened = False
    cdef int axis
    for axis in range(2):
        if (
            relief(climb, axis) < flatness(climb, terrain)
            and 8 * climb.spans[axis] < terrain.grid.along[axis].n_cells
        ):
            climb.spans[axis] *= 4
            widened = True
    return widened


cdef bint look_about(Climb* climb, const Terrain* terrain, bint sharp) noexcept nogil:
    """At rest, go on to a higher point of the stencil or to a wider stencil, if there is one.

    Along a crease the narrowest steps would only creep, so they are left to the rings.
    """
    cdef double least = least_gain(climb, terrain)
    cdef int i, best = 4
    for i in range(STENCIL):
        if sharp and (
            i // 3 != 1 and climb.spans[0] == FIRST_SPAN
            or i % 3 != 1 and climb.spans[1] == FIRST_SPAN
        ):
            continue
        if climb.stencil[i] > climb.stencil[best] + least:
            best = i
    if best == 4 and not widen_stencil(climb, terrain):
        return False
    climb.fresh, climb.reach = True, 4
    look_again(climb, best // 3 - 1, best % 3 - 1)
    return True


cdef bint has_stalled(const Climb* climb, double least) noexcept nogil:
    """Say whether even short steps have failed, although the stencil promises a gain."""
    cdef double[2] step
    cdef bint cut_short
    return climb.reach < 1 and plan_step(climb, 16, least, step, &cut_short) > 100 * least


cdef bint is_too_wide(const Climb* climb, const Terrain* terrain, bint refused) noexcept nogil:
    """A stencil that was widened on level ground gives false slopes once it has left that ground.

    It shows in steps that fail, or in more relief than one widening can bring.
    """
    cdef int axis
    for axis in range(2):
        if climb.spans[axis] > FIRST_SPAN and (
            refused or relief(climb, axis) > 300 * flatness(climb, terrain)
        ):
            return True
    return False


cdef void step_on(Climb* climb, const Terrain* terrain, double to_beat) noexcept nogil:
    cdef double gained = climb.asked[4] - climb.power, least, likely
    cdef bint moved = not climb.fresh and gained > least_gain(climb, terrain) / 4, cut_short
    cdef bint refused = not (moved or climb.fresh)
    cdef double[2] step
    if refused:
        climb.reach = climb.stride / 4
    else:
        # Steps of more than a cell could cross a null, unless the quadratic has proved true.
        if moved and 0.5 * climb.gain < gained and (climb.stride < 32 or gained < 1.5 * climb.gain):
            climb.reach = max(climb.reach, 2 * climb.stride)
        climb.place[0], climb.place[1] = climb.trial[0], climb.trial[1]
        climb.power = climb.asked[4]
        memcpy(climb.stencil, climb.asked, STENCIL * sizeof(double))
    climb.fresh = moved and narrow_stencil(climb, terrain)
    if climb.fresh:
        return

    least = least_gain(climb, terrain)
    cdef bint sharp = terrain.creased and is_sharp(climb)
    climb.gain = plan_step(climb, climb.reach, least, step, &cut_short)
    # A long climb creeps along a ridge, whose top has a seed of its own nearer by.
    likely = INFINITY if cut_short else 2 * climb.gain + 0.02 * climb.power
    if moved and climb.n_rounds > 8:
        likely = min(likely, 50 * climb.gain + 2e-4 * climb.power)
    if not (sharp or refused) and climb.power + likely < to_beat:
        climb.stage = ABANDONED
        return
    if climb.gain > least and climb.reach > (2 if sharp else 0.1):
        climb.stride = max(fabs(step[0]), fabs(step[1]))
        look_again(climb, step[0], step[1])
        return

    if look_about(climb, terrain, sharp):
        return
    if climb.power > climb.narrowed + least and is_too_wide(climb, terrain, refused):
        climb.narrowed = climb.power
        start_steps(climb)
        return
    if terrain.creased and (sharp or has_stalled(climb, least)):
        start_rings(climb, 0.25)
        return
    if not (cut_short or refused):
        look_again(climb, step[0], step[1])
        climb.place[0], climb.place[1] = climb.trial[0], climb.trial[1]
        climb.power += climb.gain
    climb.stage = ARRIVED
    # A stencil sees only one side of a pole, and the ground may rise on the other.
    cdef double seen = max(climb.spans[0], 0.25)
    if pole_within(terrain.grid, climb.place, seen) >= 0:
        start_rings(climb, 2 * seen)


cdef int highest_of(const double* powers, int first, int count) noexcept nogil:
    cdef int best = first % RING, i
    for i in range(first, first + count):
        if powers[i % RING] > powers[best]:
            best = i % RING
    return best


cdef void circle_on(Climb* climb, const Terrain* terrain, double to_beat) noexcept nogil:
    """A crease crosses the ring twice, and only a close look shows which crossing is higher."""
    cdef int best = highest_of(climb.asked, 0, RING), other
    cdef bint at_pole = pole_within(terrain.grid, climb.place, climb.radius / 2) >= 0
    if climb.zoom == 0:
        other = highest_of(climb.asked, best + RING // 4, RING // 2 + 1)
    else:
        other = highest_of(climb.asked, RING // 2 if best < RING // 2 else 0, RING // 2)
    climb.bearings[0], climb.bearings[1] = bearing_of(climb, best), bearing_of(climb, other)
    if climb.zoom and climb.asked[best] > climb.power + least_gain(climb, terrain):
        on_ring(climb, terrain.grid, climb.bearings[0], climb.place)
        climb.power, climb.radius, climb.zoom = climb.asked[best], min(1.5 * climb.radius, 1), 0
        if at_pole:
            start_steps(climb)
    elif climb.zoom and not terrain.creased:
        climb.stage = ARRIVED
    elif climb.zoom < ZOOMS:
        climb.zoom += 1
    elif climb.power * (1 + 8 * climb.radius) < to_beat:
        climb.stage = ABANDONED
    elif climb.radius < LAST_RADIUS:
        # Only a stencil can widen, to see whether level ground rises further off.
        climb.circled = climb.power
        start_steps(climb)
    else:
        climb.radius, climb.zoom = climb.radius / 4, 0


cdef void climb_on(Climb* climb, const Terrain* terrain, double to_beat) noexcept nogil:
    """Take the powers that were `asked` for. A climb that cannot reach `to_beat` is abandoned."""
    climb.n_rounds += 1
    if climb.stage == STEPPING:
        step_on(climb, terrain, to_beat)
    else:
        circle_on(climb, terrain, to_beat)
    if climb.n_rounds >= MOST_ROUNDS and climb.stage < ARRIVED:
        climb.stage = ABANDONED
