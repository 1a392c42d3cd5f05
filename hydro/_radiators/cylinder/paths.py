"""Rules for the integral over a cylinder's axial wavenumber γ."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._basics.quadrature import gauss_panels, graded
from ..._basics.types import Complexes, Floats
from .transfer import Transfer

ORDER = 16
_PANEL_PHASE = 12
# Off the real axis, cos γΔz may grow by e to this power.
_GROWTH = 3


class Leg(NamedTuple):
    gamma: NDArray[Any]
    y: Complexes
    weights: NDArray[Any]


class Path(NamedTuple):
    """`ray` goes on from the legs' end at 45°, along which each exponential of γ decays."""

    legs: list[Leg]
    ray: Leg | None = None


def radiating_edges(x: float, phase: float) -> Floats:
    """Give panels for polar angles from 0 to π/2, with kR = x and this much further phase.

    They close in on the axis, where the field is logarithmic, and elsewhere follow the resonances
    of creeping waves, about (x sin θ)^(1/3) wide.
    """
    first = min(1.0, 1 / x)
    count = math.ceil(1.3 * x ** (2 / 3) * np.pi / 2) + 1
    edges = [
        np.zeros(1),
        graded(0, first, 10),
        graded(0, first / 2, 2),
        np.pi / 2 * np.linspace(0, 1, count + 1) ** 1.5,
        np.linspace(0, np.pi / 2, math.ceil(phase * np.pi / 2 / _PANEL_PHASE) + 2),
    ]
    return np.unique(np.concatenate(edges))


def radiating_leg(k: float, radius: float, polar: Floats, steps: Floats) -> Leg:
    sines = np.sin(polar)
    return Leg(k * np.cos(polar), 1j * (k * radius) * sines, k * sines * steps)


def endless_path(x: float) -> Path:
    """Along staves, the sincs have shrunk to a delta function."""
    return Path([Leg(np.zeros(1), np.array([1j * x]), np.array([np.pi]))])


def past_the_waves(transfer: Transfer) -> float:
    """Give a γ that lies well beyond the branch point, and the poles of guided waves."""
    return max(2 * transfer.k, 1.3 * transfer.guided / transfer.radius)


def path_with_ray(transfer: Transfer, span: float, heights: list[float]) -> Path:
    """Give the whole path for points and patches of these heights, which reach over `span` in z."""
    k, radius, dies = transfer.k, transfer.radius, _dying(transfer)
    turn = min(max(past_the_waves(transfer), 2 / min(heights, default=math.inf)), dies)
    legs = _legs(transfer, span, turn, turn)
    if turn == dies:
        return Path(legs)
    start = min(turn, 1 / (span + transfer.clearance + 1e-300)) / 2
    end = min(1.5 * dies, 1e10 * max(turn, 1 / radius) if len(heights) < 2 else 1e6 * turn)
    doublings = start * 2.0 ** np.arange(math.ceil(math.log2(end / start)) + 1)
    t, steps = gauss_panels(np.append(0, doublings), 12)
    slant = np.exp(0.25j * np.pi)
    gamma = turn + slant * t
    return Path(legs, Leg(gamma, radius * np.sqrt(gamma**2 - k**2), slant * steps))


def path_to(end: float, transfer: Transfer, span: float) -> Path:
    """Give the path for an integrand that is tapered to nothing at `end`."""
    end = min(end, _dying(transfer))
    return Path(_legs(transfer, span, min(past_the_waves(transfer), end), end))


def _dying(transfer: Transfer) -> float:
    """Give the γ past which nothing reaches places that stand off."""
    return math.hypot(transfer.k, 40 / transfer.clearance) if transfer.ranges else math.inf


def _legs(transfer: Transfer, span: float, turn: float, end: float) -> list[Leg]:
    """Go from 0 to `end`, and as far as `turn` keep above any guided waves."""
    k, radius, reach = transfer.k, transfer.radius, math.hypot(span, transfer.clearance)
    if transfer.guided:
        lifted = _lifted(k, radius, turn, min(turn / 3, _GROWTH / (reach + 1e-300)))
        return [lifted, _fading(transfer, span, turn, end)] if end > turn else [lifted]
    rule = gauss_panels(radiating_edges(k * radius, k * reach), ORDER)
    both = zip(radiating_leg(k, radius, *rule), _fading(transfer, span, k, end), strict=True)
    return [Leg(*(np.append(*parts) for parts in both))]


def _fading(transfer: Transfer, span: float, start: float, end: float) -> Leg:
    """Follow the real axis in v, with γ = k cosh v, which is smooth at the branch point."""
    k, radius, clearance = transfer.k, transfer.radius, transfer.clearance
    top = 40 / (k * clearance) if clearance and k * clearance > 1e3 else math.acosh(end / k)
    even = np.linspace(start, end, math.ceil((end - start) * span / _PANEL_PHASE) + 1)
    finest = min(top, 1e-6 / max(1, k * (radius + clearance)))
    halvings = top * 3.0 ** -np.arange(math.ceil(math.log(top / finest, 3)) + 1)
    edges = np.concatenate([[0], halvings, np.arange(0, top), np.arccosh(even[:-1] / k)])
    v, steps = gauss_panels(np.unique(np.maximum(edges, math.acosh(start / k))), ORDER)
    return Leg(k * np.cosh(v), k * radius * np.sinh(v) + 0j, k * np.sinh(v) * steps)


def _lifted(k: float, radius: float, turn: float, lift: float) -> Leg:
    """Go up at 45°, along and down. A passive surface has no pole above the real axis."""
    rising = graded(0, lift, math.ceil(math.log(1e6 * max(1, lift / k), 4)))[::-1] * (1 + 1j)
    along = np.linspace(lift, turn, math.ceil((turn - lift) / (2 * lift)) + 1)[1:] + 1j * lift
    corners: Any = np.concatenate([[0], rising, along, [turn]])
    gamma, weights = gauss_panels(corners, ORDER)
    return Leg(gamma, radius * np.sqrt((gamma - k) * (gamma + k)), weights)
