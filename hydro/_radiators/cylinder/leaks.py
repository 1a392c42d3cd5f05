"""The rule for a cylinder's radiated power, which follows waves that leak off a springy surface.

A surface wave that winds round the cylinder steeply enough is faster than sound along the axis. It
radiates on one cone, which is the sharper the higher its order. Panels close in on each such cone;
one too sharp for that counts by its residue.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._basics.memory import require_memory
from ..._basics.quadrature import gauss_panels
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from ..radial import Load, RadialWaves
from .axial import radiating_angles
from .paths import ORDER, radiating_edges

# A cone is a residue if the phase of all else turns by less than this across it.
_SHARP = 1e-8


class Leaks(NamedTuple):
    orders: Indices
    polar: Floats
    powers: Floats  # the integral of `Radiated` on the surface, over jR, with respect to γ/k


class PowerRule(NamedTuple):
    """Polar angles from 0 to π/2 and their weights, and the cones that they miss."""

    polar: Floats
    steps: Floats
    leaks: Leaks | None = None


def power_rule(load: Load, x: float, count: int, phase: float) -> PowerRule:
    """`count` orders reach the far field at ordinary angles, and their phase turns by `phase`."""
    if not (orders := _leaky_orders(load, x, count)).size:
        return PowerRule(*radiating_angles(x, phase))
    edges, slope = radiating_edges(x, phase), complex(load.slope / load.value)
    squares, slopes, rates = _resonances(orders, slope.real)
    poles = np.arcsin(np.sqrt(squares - (slopes - slope) / rates) / x)
    cones, widths = np.abs(poles.real), np.abs(poles.imag)
    sharp = (widths * (1 + x + phase) < _SHARP) & (squares < x * x)
    edges = _closed_in(np.union1d(edges, cones[sharp]), cones[~sharp], widths[~sharp])
    polar, steps = gauss_panels(edges, ORDER)
    if not sharp.any():
        return PowerRule(polar, steps)
    cones, widths, leaking = cones[sharp], widths[sharp], -slopes.imag[sharp]
    seen = [
        steps @ (w / ((polar - cone) ** 2 + w * w)) for cone, w in zip(cones, widths, strict=True)
    ]
    shares = leaking / (leaking + slope.imag) if slope.imag else 1
    powers = (
        np.maximum(np.pi - np.array(seen), 0)
        * shares
        / (2 * x * x * np.cos(cones) * rates.real[sharp])
    )
    return PowerRule(polar, steps, Leaks(orders[sharp], cones, powers))


def at_orders(
    table: Callable[[RadialWaves], Complexes], y: Complexes, orders: Indices
) -> Complexes:
    """Give one entry of a table of the waves for each y."""
    count, values = int(orders.max()) + 1, np.empty(len(y), dtype=complex)
    require_memory(100.0 * count, "the cylinder's series", "make the surface stiffer")
    for part in chunks(len(y), 2**20 // count):
        rows = table(RadialWaves(y[part], count, spherical=False))
        values[part] = rows[np.arange(len(rows)), orders[part]]
    return values


def _leaky_orders(load: Load, x: float, count: int) -> Indices:
    """List the orders that may resonate more sharply than the plain panels can follow."""
    slope = complex(load.slope / load.value) if load.guides else 0j
    decay = -slope.real
    if not decay or slope.imag * decay > x * x * min(1, x ** (-2 / 3)):
        return np.empty(0, dtype=np.intp)
    last = math.hypot(1.05 * x, decay + min((x / decay) ** 2, x ** (2 / 3))) + (decay < 3 * x + 10)
    # Beyond these, a wave leaks within a turn, or is absorbed long before it would leak.
    last = min(last, math.sqrt(decay**3 / 0.3), count - 1 if slope.imag else math.inf)
    return np.arange(int(decay) + 1, int(last) + 1) if last > decay else np.empty(0, dtype=np.intp)


def _resonances(orders: Indices, target: float) -> tuple[Floats, Complexes, Complexes]:
    """Give the (κR)² where each order's slope has this real part, that slope, and its rate."""
    lows, highs = np.zeros(len(orders)), orders**2.0
    squares = (orders**2 - target**2) * (1 - 0.5 / orders)
    for _ in range(60):
        below = at_orders(lambda waves: waves.slopes, 1j * np.sqrt(squares), orders - 1)
        excess = squares / (orders - 1 - below)  # of the slope over -m, with all its digits
        rates = (excess * (2 * orders - excess) - squares) / (2 * squares)
        misses = excess.real - (orders + target)
        if np.all(np.abs(misses) <= 1e-13 * (orders + target)):
            break
        lows, highs = np.where(misses < 0, squares, lows), np.where(misses < 0, highs, squares)
        squares = squares - misses / rates.real
        squares = np.where(
            (squares >= lows) & (squares <= highs) & (squares > 0), squares, (lows + highs) / 2
        )
    return squares, target + 1j * excess.imag, rates


def _closed_in(edges: Floats, cones: Floats, widths: Floats) -> Floats:
    """Halve the panels that are longer than twice their distance from a pole."""
    while True:
        near = np.clip(np.searchsorted(edges, cones)[:, None] + np.arange(-3, 2), 0, len(edges) - 2)
        lows, highs = edges[near], edges[near + 1]
        across = np.maximum(np.maximum(lows - cones[:, None], cones[:, None] - highs), 0)
        long = highs - lows > 2 * np.hypot(across, widths[:, None]) + 1e-14
        if not long.any():
            return edges
        edges = np.union1d(edges, (lows + highs)[long] / 2)
