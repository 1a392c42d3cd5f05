"""A stack of fluid and elastic layers."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, cast

import numpy as np
from numpy.typing import ArrayLike

from hydro_core._layers import layer_reactions

from ..._basics.checks import LARGEST, number_within, positive, within
from ..._basics.medium import WATER, Medium, checked_medium
from ..._basics.slips import suspect_radians
from ..._basics.stacks import broadcast_in_memory
from ..._basics.types import Complexes, ComplexFigure
from .material import Material, checked_material
from .reaction import Reaction, off_grazing


@dataclass(frozen=True, init=False)
class Layers:
    """Layers of materials on a backing: a coated plate, a window, a shell or a seabed.

    Solids that touch are welded, also to a rigid backing, and a fluid slides. A plane takes the
    layers at every angle, a sphere as concentric shells, and a cylinder or a hull by their
    `impedance` at normal incidence.

    Parameters
    ----------
    layers : iterable of tuple
        A thickness in m and a `Material` for each layer, from the water inwards. A `Medium` serves
        as a lossless fluid. There may be none.
    backing : Material, "rigid" or None, optional
        What fills the space behind the last layer; by default vacuum.

    Raises
    ------
    ValueError
        If a thickness is negative, or an entry is no such pair.

    Examples
    --------
    >>> import hydro
    >>> plate = Layers([(0.01, hydro.materials.steel)], backing=hydro.materials.air)
    >>> print(f"{abs(1 + plate.reflection(1000.0)) / 2:.3f}")
    0.312
    """

    layers: tuple[tuple[float, Material], ...]
    backing: Material | Literal["rigid"] | None

    def __init__(
        self,
        layers: Iterable[tuple[float, Material | Medium]],
        backing: Material | Medium | Literal["rigid"] | None = None,
    ) -> None:
        if isinstance(layers, str) or not isinstance(layers, Iterable):
            raise ValueError(f"layers must be a list of (thickness, material), got {layers!r}")
        checked = (_checked_layer(layer, f"layers[{n}]") for n, layer in enumerate(layers))
        object.__setattr__(self, "layers", tuple(checked))
        if backing is not None and not (isinstance(backing, str) and backing == "rigid"):
            backing = checked_material(backing, "backing", ', or "rigid", or None for vacuum')
        object.__setattr__(self, "backing", backing)

    @property
    def thickness(self) -> float:
        """The sum of the layers' thicknesses, m."""
        return math.fsum(thickness for thickness, _ in self.layers)

    def reflection(
        self, frequency: ArrayLike, angle: ArrayLike = 0.0, *, medium: Medium = WATER
    ) -> ComplexFigure:
        """Give R, the reflected over the incident pressure of a plane wave, on the outer face.

        Parameters
        ----------
        frequency : array_like
            In Hz, of any shape.
        angle : array_like, default 0
            From the normal in degrees, up to 90. It broadcasts against `frequency`.
        medium : Medium, optional
            The water in front.

        Returns
        -------
        complex or ndarray
            Of the broadcast shape.
        """
        frequencies, cosines = _checked_waves(frequency, angle, medium)
        return _figure(self._reaction(frequencies, cosines, medium).reflection(cosines))

    def transmission(
        self, frequency: ArrayLike, angle: ArrayLike = 0.0, *, medium: Medium = WATER
    ) -> ComplexFigure:
        """Give T, the pressure on the last face over the incident pressure on the first.

        It is 0 on vacuum. Only where the backing is the water is |T|² the share of the power that
        gets through.

        Parameters
        ----------
        frequency : array_like
            In Hz, of any shape.
        angle : array_like, default 0
            From the normal in degrees, up to 90. It broadcasts against `frequency`.
        medium : Medium, optional
            The water in front.

        Returns
        -------
        complex or ndarray
            Of the broadcast shape.
        """
        return _figure(self._coefficients(*_checked_waves(frequency, angle, medium), medium)[1])

    def impedance(self, frequency: ArrayLike) -> ComplexFigure:
        """Give the outer face's pressure over its inward velocity, at normal incidence.

        Parameters
        ----------
        frequency : array_like
            In Hz, of any shape.

        Returns
        -------
        complex or ndarray
            In Pa·s/m, of the same shape; infinite where the face does not move.
        """
        pressure, velocity = self._reaction(positive(frequency, "frequency"), 1.0, WATER)
        still = np.full(pressure.shape, np.inf, dtype=complex)
        return _figure(np.divide(WATER.impedance * pressure, velocity, still, where=velocity != 0))

    # What the models ask. Cosines may be complex, and broadcast against the frequencies.

    def _reaction(self, frequencies: Any, cosines: Any, medium: Medium) -> Reaction:
        return Reaction(*self._faces(frequencies, cosines, medium)[:2])

    def _coefficients(
        self, frequencies: Any, cosines: Any, medium: Medium
    ) -> tuple[Complexes, Complexes]:
        """Give R and T."""
        pressure, velocity, last = self._faces(frequencies, cosines, medium)
        slants = off_grazing(cosines)
        through = 2 * last * slants / (pressure * slants + velocity)
        return Reaction(pressure, velocity).reflection(slants), through

    def _faces(self, frequencies: Any, cosines: Any, medium: Medium) -> Complexes:
        wavenumbers = 2 * np.pi / medium.sound_speed * np.asarray(frequencies)
        ks, slants = np.broadcast_arrays(wavenumbers, off_grazing(cosines))
        faces = layer_reactions(self._table(medium), self._held, ks.ravel(), slants.ravel())
        return faces.T.reshape(3, *ks.shape)

    @property
    def _held(self) -> bool:
        return self.backing == "rigid"

    @property
    def _parts(self) -> list[tuple[float, Material]]:
        """The layers that have a thickness, and a backing material as an endless one."""
        endless = [(math.inf, self.backing)] if isinstance(self.backing, Material) else []
        return [layer for layer in self.layers if layer[0]] + endless

    def _table(self, medium: Medium) -> Complexes:
        """Give the rows that `layer_reactions` takes."""
        rows = [
            (thickness, one.density / medium.density, *one._slowness_squares(medium.sound_speed))
            for thickness, one in self._parts
        ]
        return np.array(rows, dtype=complex).reshape(-1, 4)


def _checked_layer(layer: Any, name: str) -> tuple[float, Material]:
    if not isinstance(layer, tuple | list) or len(layer) != 2 or isinstance(layer[0], Material):
        raise ValueError(
            f"{name} must be a pair (thickness, material), as in Layers([(0.01, steel)]); got "
            f"{layer!r}"
        )
    thickness = number_within(layer[0], f"the thickness of {name}", 0, LARGEST, "in m")
    return thickness, checked_material(layer[1], f"the material of {name}")


def _checked_waves(frequency: ArrayLike, angle: ArrayLike, medium: Medium) -> tuple[Any, Any]:
    checked_medium(medium)
    frequencies = positive(frequency, "frequency")
    angles = within(angle, "angle", -90, 90, "in degrees from the normal")
    suspect_radians(angles, "angle")
    broadcast_in_memory({"frequency": frequencies.shape, "angle": angles.shape}, 200)
    return frequencies, np.sin(np.radians(90 - np.abs(angles)))


def _figure(values: ArrayLike) -> ComplexFigure:
    return cast(ComplexFigure, np.asarray(values)[()])
