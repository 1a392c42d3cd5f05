"""What every design of weights shares: the stack, the floor and the linear constraints.

Designs work on the weights times the ports' areas, whose squared norm is the self-noise.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._basics.checks import finite_number, unit_vectors
from ..._basics.types import Complexes, Floats
from ..._radiators.protocol import Antenna, require_channels
from ..beam import Beam, require_beam
from ..receiver import ReceiveResponse
from ..stack import FrequencyStack, take_rows

# Takes one `toward`, and gives the weights times the areas.
Designer = Callable[[Floats], Complexes]

# Constraints that are this close to dependent count as one.
_DEPENDENT = 1e-9


def designed(
    antenna: Antenna,
    frequency: ArrayLike,
    toward: ArrayLike,
    prepare: Callable[[ReceiveResponse], Designer],
) -> Beam:
    sweep, units = FrequencyStack(antenna, frequency), unit_vectors(toward, "toward")
    require_channels(sweep.first)
    shape = sweep.stack_shape(toward=units.shape[:-1])
    weights = np.empty((math.prod(shape), len(sweep.first.positions)), dtype=complex)
    for radiator, rows in sweep.groups(shape, same_ports=True):
        design = prepare(receiver := ReceiveResponse(radiator))
        for row, unit in zip(rows, take_rows(units, shape, rows), strict=True):
            weights[row] = design(unit) / receiver.areas
    beam = Beam(antenna, frequency, toward, weights.reshape(*shape, -1))
    require_beam(beam)
    return beam


def pressures(receiver: ReceiveResponse, units: Floats, name: str) -> Complexes:
    return receiver.responses(units, name) / receiver.areas


def heard_toward(receiver: ReceiveResponse, toward: Floats) -> Complexes:
    ahead = pressures(receiver, toward[None], "toward")[0]
    if not np.abs(ahead).max() > 1e-14:
        raise ValueError(
            f"no element hears from toward, {toward.round(6).tolist()}: is it behind the baffle?"
        )
    return ahead


def checked_floor(floor_db: float | None) -> float | None:
    return None if floor_db is None else finite_number(floor_db, "min_white_noise_gain_db")


def largest_norm(floor_db: float, least: Complexes) -> float:
    """Give the norm that a floor allows, if the `least` weights that will do can meet it."""
    norm = float(np.linalg.norm(least))
    if floor_db > (best := -20 * math.log10(norm)) + 1e-9:
        raise ValueError(
            f"min_white_noise_gain_db of {floor_db:g} cannot be reached: the "
            f"highest is {best:.4f} dB"
        )
    return max(norm, 10 ** min(-floor_db / 20, 100))


class Constraints(NamedTuple):
    """rows @ x = rows @ least, for orthonormal rows; `least` is the smallest x that does it."""

    rows: Complexes
    least: Complexes

    @classmethod
    def of(
        cls, ahead: Complexes, rows: Complexes, values: Complexes, names: list[str]
    ) -> "Constraints":
        """Ask for ahead @ x = 1, and then for rows @ x = values, each of which has a name."""
        first = ahead / np.linalg.norm(ahead)
        least = first.conj() / np.linalg.norm(ahead)
        if not len(rows):
            return cls(first[None], least)
        sizes = np.linalg.norm(rows, axis=1)
        sizes[sizes == 0] = 1
        rest = (rows - np.outer(rows @ first.conj(), first)) / sizes[:, None]
        left, singular, right = np.linalg.svd(rest, full_matrices=False)
        kept = singular > _DEPENDENT
        shares = left[:, kept].conj().T @ ((values - rows @ least) / sizes) / singular[kept]
        scale, least = np.linalg.norm(least), least + shares @ right[kept].conj()
        misses = np.abs(rows @ least - values) / sizes
        if misses.max() > 1e-7 * scale + 1e-13 * np.linalg.norm(least):
            worst, reached = misses.argmax(), rows @ least
            raise ValueError(
                f"{names[worst]} conflicts with toward or the other constraints: it asks for "
                f"{values[worst]:.4g}, and the best reachable is {reached[worst]:.4g}"
            )
        return cls(np.linalg.qr(np.vstack([first, right[kept]]).T)[0].T, least)

    def free_space(self) -> Complexes:
        """Give orthonormal columns along which x may still move."""
        return np.linalg.qr(self.rows.conj().T, mode="complete")[0][:, len(self.rows) :]
