"""The shapes in which q is sought on one kind of face."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

import numpy as np

from ..._basics.caching import cached_property
from ..._basics.stacks import chunks
from ..._basics.types import Complexes, Floats, Indices
from ..plane.faces import Faces
from .profiles import Profiles, profiles_of

_MOST_SHAPES, _MOST_DEGREE = 2500, 300


class Symmetry(Enum):
    """What is known of q on every face."""

    NONE = auto()
    MIRRORS = auto()  # even across both axes
    AXIAL = auto()  # the same all round a disc's centre
    RINGS = auto()  # the same all along the width


@dataclass(frozen=True, eq=False)
class Shapes:
    """Real functions that are orthonormal in the mean over a face. The first is the constant.

    A plain shape is the product of two profiles, along the width and the height. On a round face it
    is one along the radius, times the cosine or the sine of its order times the azimuth.

    Attributes
    ----------
    first, second : ndarray
        For each plain shape, its two profiles; on a round face `second` is 1 for a sine.
    spare : ndarray
        How many degrees it is under the highest.
    basis : ndarray or None
        Columns that combine the plain shapes into fewer, each within one of the `families`.
    """

    face: Faces
    profiles: tuple[Profiles, ...]
    first: Indices
    second: Indices
    spare: Floats
    basis: Floats | None = None

    @classmethod
    def plain(cls, face: Faces, k: float, extra: int, symmetry: Symmetry) -> Shapes:
        """Give those that follow a wave across the face, with `extra` degrees more."""
        halves = np.array([face.halves.real, face.halves.imag]) * [symmetry != Symmetry.RINGS, 1]
        tops = np.where(halves, np.ceil(k * halves).astype(int) + extra, 0).tolist()
        top, step = max(tops), 2 if symmetry == Symmetry.MIRRORS else 1
        count = (top**2 / 2 if face.round else tops[0] * tops[1]) / step**2
        if top > _MOST_DEGREE or (count > _MOST_SHAPES and symmetry != Symmetry.AXIAL):
            raise ValueError(
                f"a piston's ka = {k * halves.max():.3g} is too large for a rigid face in a "
                'surround that is not rigid: give pistons="yielding", or check the units'
            )
        if not face.round:
            sides = [tuple((p, n) for p in range(0, min(n + 1, 2), step)) for n in tops]
            across, up = (profiles_of(1, side) for side in sides)
            first, second = np.indices((len(across), len(up))).reshape(2, -1)
            spares = [
                n - one.degrees if n else np.full(1, top)
                for n, one in zip(tops, (across, up), strict=True)
            ]
            spare = np.minimum(spares[0][first], spares[1][second])
            return cls(face, (across, up), first, second, spare)
        # The order 0 carries the most, and gets twice the extra degrees.
        orders = range(step, 1 if symmetry == Symmetry.AXIAL else top + 1, step)
        radial = profiles_of(2, ((0, top + extra), *((m, top) for m in orders)))
        sines = np.flatnonzero(radial.powers * (symmetry == Symmetry.NONE))
        first = np.append(np.arange(len(radial)), sines)
        second = (np.arange(len(first)) >= len(radial)).astype(np.intp)
        spare = np.where(radial.powers, top - radial.degrees, (top + extra - radial.degrees) / 2)
        return cls(face, (radial,), first, second, spare[first])

    def __len__(self) -> int:
        return len(self.first) if self.basis is None else self.basis.shape[1]

    def combined(self, basis: Floats) -> Shapes:
        return replace(self, basis=basis)

    def from_plain(self, values: Any) -> Any:
        """Combine values of the plain shapes, along the last axis."""
        return values if self.basis is None else values @ self.basis

    @property
    def area(self) -> float:
        """For each metre, if the face is endless."""
        return float(self.face.areas or 2 * self.face.halves.real)

    @cached_property
    def families(self) -> Indices:
        """Each shape's two parities, or its order and whether it is a sine; shape (2, S)."""
        second = self.second if self.face.round else self.profiles[1].powers[self.second]
        plain = np.array([self.profiles[0].powers[self.first], second])
        return plain if self.basis is None else plain[:, np.abs(self.basis).argmax(axis=0)]

    @property
    def phases(self) -> Complexes:
        """1 or j: what each transform is a real multiple of."""
        turns = self.families[0] if self.face.round else self.families.sum(axis=0)
        return 1j ** (turns % 2)

    def round_factors(self, azimuths: Floats) -> Floats:
        """Give the plain shapes' cosines and sines, of unit mean square."""
        orders = self.profiles[0].powers[self.first]
        angles = np.outer(azimuths, np.arange(orders.max() + 1))
        table = np.stack([np.cos(angles), np.sin(angles)], axis=2)
        return table[:, orders, self.second] * np.where(orders, np.sqrt(2), 1)

    def spectra(self, wavevectors: Complexes) -> Floats:
        """Give ∫ q exp(jκ·r) dS over `phases`, with a row for each κ."""
        scaled = self.face.stretched(wavevectors)
        parts = chunks(len(scaled), 2**20 // len(self.first))
        return self.area * np.vstack([self.from_plain(self._means(scaled[own])) for own in parts])

    def _means(self, scaled: Complexes) -> Floats:
        if self.face.round:
            radial = self.profiles[0].transforms(np.abs(scaled))
            return radial[:, self.first] * self.round_factors(np.angle(scaled))
        across, up = self.profiles
        means = across.transforms(scaled.real)[:, self.first]
        means *= up.transforms(scaled.imag)[:, self.second]
        means[:, across.powers[self.first] * up.powers[self.second] == 1] *= -1
        return means
