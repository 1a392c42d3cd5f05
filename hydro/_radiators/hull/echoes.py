"""The plane waves that a hull scatters."""

import math

import numpy as np

from hydro_core import phase_matrix

from ..._basics.accuracy import warn_accuracy
from ..._basics.medium import Medium
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats
from ..layout import members
from .checks import check
from .equation import Equation
from .fields import hats_at_nodes
from .model import Model
from .ports import NO_SHARES

_BLOCK = 2**21  # complex numbers at a time
# Under this kR a rigid body's echo is Rayleigh's to 0.2 %, and the mesh would give it less well.
_RAYLEIGH = 0.05
# Quadrature leaves about this share of ∫ |μ| dS in the sum that gives an echo.
_NOISE = 1e-5


def scattering_lengths(
    model: Model, frequencies: Floats, medium: Medium, toward: Floats, observers: Floats
) -> Complexes:
    """Give f (M,) in m, for frequencies (M,) and unit vectors (M, 3)."""
    model, lengths = model.as_target(), np.empty(len(frequencies), dtype=complex)
    distinct, places = np.unique(frequencies, return_inverse=True)
    every = [model.conditions(float(frequency), medium) for frequency in distinct]
    for conditions in reversed(every):  # the highest is the likeliest to be refused
        check(model, conditions)
    for conditions, rows in zip(every, members(places), strict=False):
        k = conditions.wavenumber
        if not any(conditions.admittances):
            conditions = conditions._replace(wavenumber=max(k, 2 * _RAYLEIGH / model.size))
        equation = model.equation(model.mesh(conditions), conditions)
        shifts = np.exp(1j * k * (toward[rows] + observers[rows]) @ model.origin)
        echoes = _echoes(equation, toward[rows], observers[rows])
        lengths[rows] = echoes * shifts * (k / conditions.wavenumber) ** 2
    return lengths


def _echoes(equation: Equation, toward: Floats, observers: Floats) -> Complexes:
    """By reciprocity, the sources may be whichever of the two sets has fewer directions."""
    (sources, numbers), (others, places) = (
        np.unique(units, axis=0, return_inverse=True) for units in (toward, observers)
    )
    if len(others) < len(sources):
        sources, numbers, observers = others, places, toward
    surface, k, numbers = equation.surface, equation.wavenumber, numbers.ravel()
    nodes, of_basis = hats_at_nodes(surface)
    tilts, admittances = (
        np.repeat(x, 3, axis=0) for x in (k * surface.normals, equation.admittances)
    )
    solver, step = equation.assembled(NO_SHARES, 0)[0], max(64, _BLOCK // len(nodes))
    sums, sizes = np.empty(len(numbers), dtype=complex), np.empty(len(numbers))
    for batch in chunks(len(sources), step):
        waves = phase_matrix(sources[batch], nodes, k)
        waves *= 1j * (tilts @ sources[batch].T) - admittances[:, None]
        densities = solver.solve((of_basis @ waves).T)
        pairs = np.flatnonzero((numbers >= batch.start) & (numbers < batch.stop))
        sizes[pairs] = (np.abs(densities) @ of_basis.sum(axis=1))[numbers[pairs] - batch.start]
        for part in chunks(len(pairs), step):
            rows = pairs[part]
            waves = phase_matrix(observers[rows], nodes, k)
            waves *= 1 + tilts @ observers[rows].T
            sums[rows] = np.einsum(
                "mv,vm->m", densities[numbers[rows] - batch.start], of_basis @ waves
            )
    if k < _RAYLEIGH and (error := _NOISE * sizes.max() / np.abs(sums).max()) > 0.05:
        warn_accuracy(
            f"at kR = {k:.2g} this nearly rigid body scatters so little that its echo may be "
            f"{100 * min(error, 1):.0f} % off: it is lost in the mesh's own error"
        )
    return sums * (equation.unit / (4 * math.pi))
