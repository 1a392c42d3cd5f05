# Elements in a plane. An augmented Lagrangian holds them apart and within their outline.

from libc.math cimport sqrt

# Pairs are looked at out to this many gaps, which bounds how far a multiplier can push.
cdef double REACH = 1.3


@cython.final
@cython.initializedcheck(False)
cdef class Region:
    """A disc about the origin, or a polygon (K, 2) whose corners run anticlockwise."""

    cdef double radius
    cdef const double[:, ::1] corners
    cdef Py_ssize_t n_corners

    def __cinit__(self, outline):
        if np.ndim(outline):
            self.corners = table(outline, cnp.NPY_FLOAT64, 2, "outline")
            self.n_corners = len(self.corners)
        else:
            self.radius = outline

    cdef double distance(self, double x, double y, double* outward) noexcept nogil:
        """Give the distance from the edge, negative inside, and write its gradient."""
        cdef double nearest = INFINITY, dx, dy, ex, ey, along, square
        cdef Py_ssize_t k, before = self.n_corners - 1
        cdef bint inside = False
        outward[0], outward[1] = 1, 0
        if not self.n_corners:
            nearest = sqrt(x * x + y * y)
            if nearest:
                outward[0], outward[1] = x / nearest, y / nearest
            return nearest - self.radius
        for k in range(self.n_corners):
            dx, dy = x - self.corners[before, 0], y - self.corners[before, 1]
            ex = self.corners[k, 0] - self.corners[before, 0]
            ey = self.corners[k, 1] - self.corners[before, 1]
            if (self.corners[k, 1] > y) != (self.corners[before, 1] > y):
                inside ^= (ex * dy > ey * dx) == (ey > 0)
            along = min(max((dx * ex + dy * ey) / (ex * ex + ey * ey), 0), 1)
            dx, dy = dx - along * ex, dy - along * ey
            square = dx * dx + dy * dy
            if square < nearest:
                nearest = square
                outward[0], outward[1] = (dx, dy) if square else (ey, -ex)
            before = k
        along = sqrt(outward[0] * outward[0] + outward[1] * outward[1])
        if inside and nearest:
            along = -along
        outward[0], outward[1] = outward[0] / along, outward[1] / along
        return -sqrt(nearest) if inside else sqrt(nearest)

    def distances(self, points):
        """Give each point's distance from the edge, which is negative inside."""
        cdef const double[:, ::1] places = table(points, cnp.NPY_FLOAT64, 2, "points")
        result = np.empty(len(places))
        cdef double[::1] out = result
        cdef double[2] outward
        cdef Py_ssize_t n
        with nogil:
            for n in range(places.shape[0]):
                out[n] = self.distance(places[n, 0], places[n, 1], outward)
        return result


@cython.final
@cython.initializedcheck(False)
cdef class PlaneDescent(Descent):
    """Moves points (N, 2) in a region. They, and the multipliers, last from one call to the next.

    The constraints are that points be `gap` apart and `inset` within the edge.
    """

    cdef Region region
    cdef readonly object points
    cdef readonly double gap
    cdef double inset, stiffness, pressure, overlap, protrusion
    cdef bint is_updating
    cdef Py_ssize_t count
    cdef Py_ssize_t[::1] by_x
    cdef double[:, ::1] cleared  # a place where each point was, and its depth there
    cdef double[::1] edge_forces
    # The multipliers of each point's few pairs with later points: those in use, then the next.
    cdef Py_ssize_t[:, :, ::1] partners
    cdef double[:, :, ::1] forces
    cdef Py_ssize_t[:, ::1] n_partners
    cdef int now

    def __cinit__(self, points, Region region not None, double gap, double inset):
        self.points = np.array(table(points, cnp.NPY_FLOAT64, 2, "points"))
        self.region, self.gap, self.inset, self.count = region, gap, inset, len(self.points)
        self.by_x = np.argsort(self.points[:, 0], kind="stable")
        self.cleared, self.edge_forces = np.zeros((self.count, 3)), np.zeros(self.count)
        self.partners = np.zeros((2, self.count, 8), dtype=np.intp)
        self.forces = np.zeros((2, self.count, 8))
        self.n_partners = np.zeros((2, self.count), dtype=np.intp)

    cdef inline double pair_force(self, Py_ssize_t m, Py_ssize_t n, double overlap) noexcept nogil:
        cdef double force = self.stiffness * overlap
        cdef Py_ssize_t k, later = 1 - self.now
        for k in range(self.n_partners[self.now, m]):
            if self.partners[self.now, m, k] == n:
                force += min(self.forces[self.now, m, k], self.stiffness * (REACH - 1) * self.gap)
        if self.is_updating and force > 0 and self.n_partners[later, m] < self.forces.shape[2]:
            k = self.n_partners[later, m]
            self.partners[later, m, k], self.forces[later, m, k] = n, force
            self.n_partners[later, m] += 1
        return force

    cdef double push_apart(
        self, const double* x, double gap, double* gradient, double* total
    ) noexcept nogil:
        """Add the pairs' forces to the gradient and to `total`, and give their summed squares."""
        cdef Py_ssize_t i, j, m, n
        cdef double reach = REACH * gap, squares = 0, dx, dy, distance, force
        for i in range(1, self.count):  # the order seldom changes, so insertion is quickest
            m, j = self.by_x[i], i
            while j and x[2 * self.by_x[j - 1]] > x[2 * m]:
                self.by_x[j] = self.by_x[j - 1]
                j -= 1
            self.by_x[j] = m
        self.overlap = -INFINITY
        for i in range(self.count):
            m = self.by_x[i]
            for j in range(i + 1, self.count):
                n = self.by_x[j]
                dx, dy = x[2 * n] - x[2 * m], x[2 * n + 1] - x[2 * m + 1]
                if dx >= reach:
                    break
                if dx * dx + dy * dy >= reach * reach:
                    continue
                distance = sqrt(dx * dx + dy * dy)
                self.overlap = max(self.overlap, gap - distance)
                force = self.pair_force(min(m, n), max(m, n), gap - distance)
                if force > 0:
                    squares += force * force
                    total[0] += force
                    dx, dy = (dx / distance, dy / distance) if distance else (0.6, 0.8)
                    gradient[2 * m] += force * dx
                    gradient[2 * m + 1] += force * dy
                    gradient[2 * n] -= force * dx
                    gradient[2 * n + 1] -= force * dy
        return squares

    cdef double push_in(self, const double* x, double* gradient) noexcept nogil:
        """Do the same for the edge."""
        cdef double[2] outward
        cdef double squares = 0, dx, dy, room, distance, force
        cdef Py_ssize_t n
        self.protrusion = -INFINITY
        for n in range(self.count):
            dx, dy = x[2 * n] - self.cleared[n, 0], x[2 * n + 1] - self.cleared[n, 1]
            room = self.cleared[n, 2] - self.inset
            if not self.edge_forces[n] and room > 0 and dx * dx + dy * dy < room * room:
                continue
            distance = self.region.distance(x[2 * n], x[2 * n + 1], outward)
            self.cleared[n, 0], self.cleared[n, 1] = x[2 * n], x[2 * n + 1]
            self.cleared[n, 2] = -distance
            self.protrusion = max(self.protrusion, distance + self.inset)
            force = max(0, self.edge_forces[n] + self.stiffness * (distance + self.inset))
            squares += force * force
            gradient[2 * n] += force * outward[0]
            gradient[2 * n + 1] += force * outward[1]
            if self.is_updating:
                self.edge_forces[n] = force
        return squares

    cdef double value(self, const double* x, double* gradient) except? -1 nogil:
        cdef double value = 0, total = 0, root = sqrt(self.count), gap = self.gap
        if self.sums:
            value = log_norm(self.sums, x, gradient)
        else:
            memset(gradient, 0, self.size * sizeof(double))
        if self.pressure:  # the gap is then the last variable, scaled to be as stiff as the others
            gap = x[self.size - 1] / root
            value -= self.pressure * self.count * gap
        cdef double squares = self.push_apart(x, gap, gradient, &total) + self.push_in(x, gradient)
        if self.pressure:
            gradient[self.size - 1] = (total - self.pressure * self.count) / root
        return value + squares / (2 * self.stiffness)

    cdef double survey(self) except? -1:
        """Go over the constraints at the present points, and give the worst violation."""
        unused = np.empty(self.size)
        self.value(doubles(self.points), doubles(unused))
        return max(self.overlap, self.protrusion)

    cdef void forget_forces(self):
        self.sums, self.stiffness, self.pressure, self.size = NULL, 1, 0, 2 * self.count
        self.n_partners[:, :] = 0
        self.edge_forces[:] = 0

    def descend(
        self, Samples samples not None, int order, int iterations, double stride, double tolerance,
        double stiffness, report=None,
    ):
        """Lower `log_norm` with the penalties, update the multipliers, and give the value."""
        self.take(samples, order, self.count, 2)
        self.stiffness, self.pressure, self.size = stiffness, 0, 2 * self.count
        value = self.minimise(doubles(self.points), iterations, stride, tolerance, report)
        self.sums, self.is_updating = NULL, True
        self.n_partners[1 - self.now, :] = 0
        self.survey()
        self.now, self.is_updating = 1 - self.now, False
        return value

    def relax(self, int iterations, double tolerance):
        """Lower the squared violations alone, and give the worst one that is left."""
        self.forget_forces()
        # A long step could land where nothing is violated, but far from where the points were.
        stride = min(self.gap, 4 * self.survey())
        if stride > tolerance:
            self.minimise(doubles(self.points), iterations, stride, tolerance * tolerance, None)
        return self.survey()

    def inflate(self, int iterations, double pressure):
        """Let the gap grow until the points jam, overlapping by about `pressure`."""
        self.forget_forces()
        self.pressure, self.size = pressure, 2 * self.count + 1
        x = np.append(self.points, self.gap * sqrt(self.count))
        self.minimise(doubles(x), iterations, self.gap, 1e-4 * self.count * pressure**2, None)
        self.points = x[: self.size - 1].reshape(-1, 2)
        self.gap = x[self.size - 1] / sqrt(self.count)
