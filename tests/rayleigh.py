"""Rayleigh's integral over one flat face, by rules that share nothing with the core's."""

import numpy as np
from scipy.special import roots_legendre

NODES, WEIGHTS = roots_legendre(20)


def panels(edges):
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (1 + NODES)).ravel(), (halves * WEIGHTS).ravel()


def over_the_face(half, rounded, point, wavenumbers):
    """Sum over the surface, for a point that is at least half a reach from the face."""
    (a, b), (x, y, z) = half, point
    counts = 4 + (np.abs(wavenumbers).max() * np.array(half) / 4).astype(int)
    if rounded:
        r, weights = panels(np.linspace(0, 1, counts.max()))
        turns = np.exp(2j * np.pi * np.arange(40 * counts.max()) / (40 * counts.max()))
        nodes, areas = (
            np.outer(r, turns),
            np.outer(r * weights, abs(turns) * 2 * np.pi / len(turns)),
        )
    else:
        (u, du), (v, dv) = (panels(np.linspace(-1, 1, count + 1)) for count in counts)
        nodes, areas = u[:, None] + 1j * v, np.outer(du, dv)
    u, v = a * nodes.real.ravel(), b * nodes.imag.ravel()
    centre, ranges = np.linalg.norm(point), np.sqrt((u - x) ** 2 + (v - y) ** 2 + z**2)
    lags = (u * (u - 2 * x) + v * (v - 2 * y)) / (ranges + centre)
    weights = 1j * a * b * areas.ravel() / (2 * np.pi * ranges)
    return np.array(
        [np.exp(-1j * k * centre) * np.sum(weights * np.exp(-1j * k * lags)) for k in wavenumbers]
    )


def round_the_rim(half, rounded, point, wavenumbers):
    """Sum round the rim in long doubles, on panels that shrink toward the nearest places."""
    (a, b), (x, y, z) = np.longdouble(half), np.abs(np.longdouble(point))
    steps = 2.0 ** -np.arange(0, 50, 0.5)
    count = 16 + int(np.abs(wavenumbers).max() * max(half))
    even = np.linspace(-1, 1, count, dtype=np.longdouble)

    def graded(*places):
        edges = [even, *(place + sign * steps for place in places for sign in (-1, 0, 1))]
        return panels(np.unique(np.clip(np.concatenate(edges), -1, 1)))

    if rounded:
        roots = np.roots(
            np.array(
                [
                    b * b - a * a,
                    2 * (a * x - 1j * b * y),
                    0,
                    -2 * (a * x + 1j * b * y),
                    a * a - b * b,
                ],
                complex,
            )
        )
        nearest, pi = np.angle(roots) / np.pi, np.arccos(np.longdouble(-1))
        t, dt = graded(*nearest)
        cosine, sine = np.cos(pi * t), np.sin(pi * t)
        u, v = a * cosine - x, b * sine - y
        squares, swept = u * u + v * v, pi * dt * (u * b * cosine + v * a * sine)
    else:
        squares, swept = [], []
        for length, along, width, across in ((a, x, b, y), (b, y, a, x)):
            t, dt = graded(along / length)
            for gap in (width - across, width + across):
                squares.append((length * t - along) ** 2 + gap**2)
                swept.append(gap * length * dt)
        squares, swept = np.concatenate(squares), np.concatenate(swept)
    squares = squares + 1e-200
    lags = squares / (np.sqrt(squares + z * z) + z)
    sums = [
        -np.exp(-1j * k * z) * np.sum(np.expm1(-1j * k * lags) * swept / squares) / k
        for k in np.clongdouble(wavenumbers)
    ]
    return np.array(sums, dtype=complex) / (2 * np.pi)


def field_and_size(half, rounded, point, wavenumbers):
    """Give j ∫ exp(-jkR)/2πR dS, and the size of which a tolerance is a share."""
    reach, distance = np.hypot(*half), np.linalg.norm(point)
    rule = over_the_face if distance > 3 * reach else round_the_rim
    gap = np.linalg.norm(np.maximum(np.abs(point) - (*half, 0), 0))
    if rounded and half[0] == half[1]:
        gap = np.hypot(max(np.hypot(*point[:2]) - half[0], 0), point[2])
    area = (np.pi if rounded else 4) * half[0] * half[1]
    size = np.minimum(1 / np.abs(wavenumbers), area / (2 * np.pi * max(distance, reach)))
    return rule(half, rounded, point, wavenumbers), size * np.exp(np.imag(wavenumbers) * gap)
