"""Sweeps of driven arrays with their margins. The error is that of levels and margins, in dB."""

from functools import partial

import numpy as np
from scipy import linalg, special

import hydro

from . import peers
from .curved_jobs import patches
from .inputs import FREQUENCY
from .measure import Job, Row, race
from .peers import Floats

RADIUS, PITCH, VOLTS, DEPTH = 0.03, 0.075, 141.4, 10
ELEMENT = hydro.VanDyke(4, 0.5, 2.158e9, 500, 2e-8)
HERTZ, TOWARD = np.linspace(8e3, 12e3, 101), hydro.direction(0, 90 - np.linspace(0, 75, 61))
LIMITS = {"voltage": 300, "current": 1.5, "velocity": 0.3}


def _figures(array: hydro.Array, element: hydro.VanDyke, hertz: Floats, toward: Floats) -> Floats:
    result = hydro.drive(array, element, hertz[:, None], VOLTS, toward=toward)
    return np.array([result.source_level(), result.margins(DEPTH, **LIMITS).headroom_db])


def _numpy_sweep(positions: Floats, n_orders: int) -> Floats:
    """Pritchard's series at the distinct distances, and one factorisation for each frequency."""
    distances = np.linalg.norm(positions[:, None] - positions, axis=2)
    picks, labels = np.unique(distances.round(9), return_index=True, return_inverse=True)[1:]
    distances, paths, area = distances.flat[picks[1:]], positions @ TOWARD.T, np.pi * RADIUS**2
    figures = np.empty((2, len(HERTZ), len(TOWARD)))
    for row, hertz in enumerate(HERTZ):
        k = 2 * np.pi * hertz / 1500
        blocked, ratio, load = ELEMENT.two_port(hertz)
        own, terms = peers.pritchard_terms(k * RADIUS, n_orders)
        values = 1.5e6 * area * np.append(own, peers.series_by_recurrence(terms, k * distances))
        values[0] += load
        phases = np.exp(-1j * k * paths)
        factors = linalg.lu_factor(values[labels], overwrite_a=True, check_finite=False)
        velocities = linalg.lu_solve(factors, ratio * VOLTS * phases, check_finite=False)
        x = np.maximum(k * RADIUS * TOWARD[:, 0], 1e-20)
        fields = 1000 * hertz * area * 2 * special.j1(x) / x * np.vecdot(phases, velocities, axis=0)
        shares = [
            np.abs(ratio * VOLTS * phases - load * velocities) / area / (101_325 + 9810 * DEPTH),
            np.abs(blocked * VOLTS * phases + ratio * velocities) / LIMITS["current"],
            np.abs(velocities) / LIMITS["velocity"],
        ]
        worst = np.maximum(np.max(shares, axis=(0, 1)), VOLTS / LIMITS["voltage"])
        figures[:, row] = 20 * np.log10([np.abs(fields) / np.sqrt(2) / 1e-6, 1 / worst])
    return figures


def sweep() -> Job:
    def array() -> hydro.Array:
        return hydro.layouts.grid(
            16, 16, PITCH, element=hydro.CircularPiston(RADIUS), baffle=hydro.RigidPlane()
        )

    exact = _numpy_sweep(array().positions, 80)
    rows = [
        Row("hydro", lambda: _figures(array(), ELEMENT, HERTZ, TOWARD)),
        Row("NumPy and LAPACK", partial(_numpy_sweep, array().positions, 40), 3),
    ]
    race(rows, lambda figures: float(np.abs(figures - exact).max()))
    return "Driving 16 x 16 pistons, 101 frequencies x 61 steerings, with margins", rows


def cylinder_sweep() -> Job:
    element = hydro.VanDyke.from_data_sheet(FREQUENCY, 8, 0.3, 1e-7, mass=150)
    hertz, toward = (
        np.linspace(0.8, 1.2, 101) * FREQUENCY,
        hydro.direction(np.linspace(0, 60, 61), 5),
    )
    one = hydro.drive(patches(), element, hertz[30], VOLTS, toward=toward, method="double")
    row = Row("hydro", lambda: _figures(patches(), element, hertz, toward), most_megabytes=2000)
    race([row], lambda figures: float(np.abs(figures[0, 30] - one.source_level()).max()), rounds=1)
    return "The same sweep of the 96 x 16 patches", [row]


JOBS = (sweep, cylinder_sweep)
