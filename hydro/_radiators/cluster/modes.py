"""How a sphere scatters each degree n, in scales that stay near 1.

A sphere that is struck by e j_n Y sends out A h_n Y with A = T_n e. The unknown is x = A/s, with
the scale s = √|T_n|, so that it obeys (|T_n|/T_n) x = s e. A real scale keeps resistance apart from
reactance, which at low frequency is many times larger.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hydro_core._scattering import radial_functions

from ..._basics.types import Complexes, Floats
from ..surfaces.reaction import Reaction

# A degree that is not scattered at all still needs a scale.
_FAINTEST = 1e-30
_LOSSLESS = 1e-12


class Modes(NamedTuple):
    """Each has the axes (sphere, degree)."""

    steps: Floats  # s_n / s_(n-1), from s_0 on
    log_scales: Floats
    diagonal: Complexes  # |T_n| / T_n
    losses: Floats  # the power that |x|² absorbs, where |A|² radiates 1
    flush: Complexes  # what takes the place of s h_n(kr) for a source in the surface

    @classmethod
    def of(cls, ka: Floats, reactions: Sequence[Reaction], count: int) -> "Modes":
        """Each sphere's reaction holds arrays (count,)."""
        pressures, velocities = np.array(reactions, dtype=complex).transpose(1, 0, 2)
        x, degrees = ka[:, None], np.arange(count)
        rises, phases, regular = radial_functions(ka, count + 1)
        log_sizes = np.cumsum(np.log(rises[:, :-1]), axis=1)

        def condition(values: Floats, following: Floats) -> Complexes:
            """Give p x f' - j v x f, which the surface makes zero for the whole field."""
            return pressures * (degrees * values - x * following) - 1j * x * velocities * values

        # These are times |h_n| for j_n, and over it for y_n and h_n.
        of_j = condition(regular[:, :-1], regular[:, 1:] / rises[:, 1:])
        of_y = condition(-phases.imag[:, :-1], -phases.imag[:, 1:] * rises[:, 1:])
        of_h = of_j * np.exp(-2 * log_sizes) - 1j * of_y
        ratios = -of_j / of_h
        ratios = np.where(np.abs(ratios) > _FAINTEST, ratios, _FAINTEST * 1j)
        sizes = np.abs(ratios)
        roots, diagonal = np.sqrt(sizes), ratios.conj() / sizes
        taken = (pressures * velocities.conj()).real
        taken = np.where(taken > _LOSSLESS * np.abs(pressures * velocities), taken, 0)
        return cls(
            roots / np.insert(roots[:, :-1], 0, 1, axis=1) / rises[:, :-1],
            np.log(roots) - log_sizes,
            diagonal,
            taken / (sizes * np.abs(of_h) ** 2),
            -1j * diagonal * pressures / (x * roots * of_h),
        )


def log_hankels(arguments: Floats, count: int) -> Floats:
    """Give log |h_n|, with a last axis for n < count."""
    logs = np.cumsum(np.log(radial_functions(arguments, count)[0]), axis=1)
    return logs.reshape(*arguments.shape, count)
