"""How finely a source's own field must be resolved, as a wavenumber along the surface."""

from __future__ import annotations

import math

import numpy as np

from ..._basics.types import Floats
from .meshing import SLOWEST
from .model import Model
from .sources import Piston, Source

_MOST_EXTRA_MODES = 800
_FINEST = 20.0  # times a piston's least half size
_ERROR = 2e-6


def admittance_under(model: Model, source: Source) -> complex:
    stretch = np.searchsorted(model.skin.edges, source.station, side="right") - 1
    return complex(model.skin.admittances[min(stretch, len(model.skin.admittances) - 1)])


def most_detail(model: Model, source: Source) -> float:
    width = max(source.radius, 1e-3 * model.meridian.radius)
    return (model.n_modes + _MOST_EXTRA_MODES) / width


def nearness(model: Model, source: Source) -> float:
    """Give the detail whose echoes from the other segments, and from a plane, have died away."""
    meridian = model.meridian
    lengths = np.linspace(source.low, source.high, 9)
    places = meridian.places(
        meridian.stations_at(lengths % meridian.length if meridian.closed else lengths)
    )
    own = meridian.index_at(source.station)
    middles = np.arange(meridian.count) + 0.5
    admittances = model.skin.admittances[np.searchsorted(model.skin.edges, middles) - 1]
    # A step in curvature sends back far less than an edge or a lining.
    smooth = (meridian.runs == meridian.runs[own]) & (admittances == admittances[own])
    rates = np.where(smooth, 2.0, 6.0) / (meridian.distances(places) + 1e-9 * meridian.size)
    rates[own] = 0
    if model.mirror is None:
        return float(rates.max())
    return float(max(rates.max(), 6 / np.abs(places.imag - model.mirror.height).min()))


def _remainder(model: Model, piston: Piston) -> float:
    """Give the error of the self impedance, times the cube of detail and half size."""
    ka, admittance = model.k * piston.least_half, admittance_under(model, piston)
    curved = 0.05 * piston.curvature * piston.least_half * (1 + ka / 2)
    return curved + 0.01 * min(abs(admittance), 4) * ka**2


def piston_details(model: Model, echoes: float = 1) -> Floats:
    """Give each source's detail. `echoes` is 2 for a field, since that crosses a gap only once."""
    details = np.zeros(len(model.ports.sources))
    for i, source in enumerate(model.ports.sources):
        if isinstance(source, Piston):
            own = math.cbrt(_remainder(model, source) / _ERROR) / source.least_half
            finest = _FINEST / source.least_half
            wanted = max(min(own, finest + 3 * model.k), min(echoes * nearness(model, source), finest))
            lined = admittance_under(model, source) != 0
            waves = model.k * (1.3 * min(model.skin.slowness().max(), SLOWEST) if lined else 1)
            details[i] = min(math.hypot(wanted, waves), most_detail(model, source))
    return details


def impedance_error(model: Model) -> float:
    """Estimate what is left out for a piston so small that its modes had to be cut short."""
    errors = [0.0]
    for source in model.ports.sources:
        if isinstance(source, Piston):
            resolved = most_detail(model, source) * source.least_half
            errors += [
                _remainder(model, source) / max(resolved, 0.4) ** 3,
                source.chart.misfit / 10,
            ]
    return max(errors)
