"""How finely a source's own field must be resolved, as a wavenumber along the surface."""

from __future__ import annotations

import math

import numpy as np

from ..._basics.types import Floats
from .model import Model
from .sources import Piston, Source

_MOST_EXTRA_MODES = 800
_FINEST = 20.0  # times a piston's least half size
_ERROR = 2e-6


def admittance_under(model: Model, source: Source) -> complex:
    return complex(model.skin.admittances_at(source.station))


def most_detail(model: Model, source: Source) -> float:
    width = max(source.radius, 1e-3 * model.meridian.radius)
    return (model.n_modes + _MOST_EXTRA_MODES) / width


def nearness(model: Model, source: Source, decay: float) -> float:
    """Give the detail that dies away by `decay` nepers before it meets an edge or a plane."""
    meridian = model.meridian
    lengths = np.linspace(source.low, source.high, 9)
    places = meridian.places(
        meridian.stations_at(lengths % meridian.length if meridian.closed else lengths)
    )
    own = meridian.index_at(source.station)
    admittances = model.skin.admittances_at(np.arange(meridian.count) + 0.5)
    # A step in curvature sends back far less than an edge or a lining.
    smooth = (meridian.runs == meridian.runs[own]) & (admittances == admittances[own])
    rates = np.where(smooth, 2.0, decay) / (meridian.distances(places) + 1e-9 * meridian.size)
    rates[own] = 0
    if model.mirror is None:
        return float(rates.max())
    return float(max(rates.max(), decay / np.abs(places.imag - model.mirror.height).min()))


def _remainders(model: Model, piston: Piston) -> tuple[float, float]:
    """Give the self impedance's errors by curvature and by lining, times (detail · size)³."""
    ka, admittance = model.k * piston.least_half, abs(admittance_under(model, piston))
    return 0.05 * piston.curvature * piston.least_half * (1 + ka / 2), 0.01 * admittance * ka**2


def _own_detail(model: Model, piston: Piston) -> float:
    wanted = math.cbrt(sum(_remainders(model, piston)) / _ERROR) / piston.least_half
    softness = min(max(abs(admittance_under(model, piston)), 1), 10)
    affordable = _FINEST / piston.least_half + 3 * model.k * softness
    return min(wanted, affordable)


def piston_details(model: Model, decay: float) -> Floats:
    """Give each source's detail, which is 0 for a band; `decay` is as for `nearness`."""
    details = np.zeros(len(model.ports.sources))
    slowness = 1.3 * model.skin.slowness
    for i, source in enumerate(model.ports.sources):
        if isinstance(source, Piston):
            near = min(nearness(model, source, decay), _FINEST / source.least_half)
            waves = model.k * (slowness if admittance_under(model, source) else 1)
            wanted = math.hypot(max(_own_detail(model, source), near), waves)
            details[i] = min(wanted, most_detail(model, source))
    return details


def impedance_error(model: Model) -> float:
    """Estimate what is left out where a piston is very small, or its lining very soft."""
    errors = [0.0]
    for source in model.ports.sources:
        if isinstance(source, Piston):
            detail = min(_own_detail(model, source), most_detail(model, source))
            resolved = max(detail * source.least_half, 0.4)
            curved, lined = _remainders(model, source)
            errors.append(curved / resolved**3 + min(lined / resolved**3, 0.04 / resolved))
            errors.append(source.chart.misfit / 10)
    return max(errors)
