# The quadrature rules of the tiles, made on first use.

from libc.math cimport M_PI, cos, cosh, fabs, log, sin, sinh

cdef enum:
    RULE_NODES = 6336  # in all the rules together

cdef Rules rules
cdef double[4][RULE_NODES] rule_numbers


cdef void gauss_rule(int count, double* nodes, double* weights) noexcept:
    """Newton's method from Tricomi's estimate of each root."""
    cdef int i, n, _
    cdef double x, now, before, slope = 1, step
    for i in range((count + 1) // 2):
        x = (1 - (count - 1) / (8.0 * count**3)) * cos(M_PI * (i + 0.75) / (count + 0.5))
        for _ in range(10):
            now, before = x, 1
            for n in range(1, count):
                now, before = x * now + n / (n + 1.0) * (x * now - before), now
            slope = count * (before - x * now) / ((1 - x) * (1 + x))
            step = now / slope
            x -= step
            if fabs(step) < 2e-16:
                break
        nodes[count - 1 - i], nodes[i] = -x, x
        weights[i] = weights[count - 1 - i] = 2 / ((1 - x) * (1 + x) * slope * slope)


cdef const Rules* quadrature_rules() noexcept:
    """Every order to 16 has a rule, and from there on eight in each octave, all of them even."""
    cdef int order, count = 0, stride = 1, used = 0, i
    cdef double width, angle
    if rules.at_least[MOST_ORDER].count:
        return &rules
    for i in range(WIDTHS):
        width = 0.03 * 1.19**i
        rules.widths[0][i] = 1 / cosh(width)
        rules.widths[1][i] = sinh(width) / (2 * width)
        rules.widths[2][i] = sinh(2 * width) / (2 * width)
        rules.widths[3][i] = 1 / (2 * width)
        rules.widths[4][i] = max(0, -0.7 * log(width)) / (2 * width)
    for order in range(1, MOST_ORDER + 1):
        if order > count:
            used += count
            if count == 16 * stride:
                stride *= 2
            count += stride
            gauss_rule(count, &rule_numbers[0][used], &rule_numbers[1][used])
            for i in range(count):
                angle = M_PI * (i + 0.5) / count
                rule_numbers[2][used + i] = 2 * sin(angle / 2) ** 2
                rule_numbers[3][used + i] = sin(angle)
        rules.at_least[order] = Rule(
            count, &rule_numbers[0][used], &rule_numbers[1][used], &rule_numbers[2][used],
            &rule_numbers[3][used],
        )
    return &rules
