"""Layers as the concentric shells of a sphere."""

import math

import numpy as np

from hydro_core._special import shell_reactions

from ..._basics.medium import Medium
from ..._basics.types import Floats
from ..surfaces.layers import Layers
from ..surfaces.material import Material
from ..surfaces.reaction import Reaction

# Layers whose thickness is within this share of the radius fill the sphere.
_FILLING = 1e-12


class Shells:
    def __init__(self, layers: Layers, radius: float) -> None:
        if layers.thickness > radius * (1 + _FILLING):
            raise ValueError(
                f"the surface's layers are {layers.thickness:.12g} m thick, more than the radius "
                f"of {radius:.12g} m: on a sphere they are shells from the outside inwards, and "
                "may at most fill it"
            )
        self._radius, self._held = radius, layers._held
        self._parts: list[tuple[float, Material]] = []
        depth = 0.0
        for thickness, material in layers._parts:
            depth += thickness
            fills = depth >= radius * (1 - _FILLING)
            self._parts.append((math.inf if fills else thickness, material))
            if fills:
                break

    @property
    def are_lossy(self) -> bool:
        return any(one._is_lossy for _, one in self._parts)

    def reactions(self, sizes: Floats, medium: Medium, count: int, added_loss: float) -> Reaction:
        """Give tables (F, count) for values of kR, with this much more loss in every material."""
        rows = [
            (
                h / self._radius,
                one.density / medium.density,
                *one._slowness_squares(medium.sound_speed),
            )
            for h, one in self._parts
        ]
        table = np.array(rows, dtype=complex)
        table[:, 2:] /= complex(1, added_loss)
        return Reaction(*shell_reactions(table, self._held, sizes, count))

    def slowest_wave(self, frequency: float, medium: Medium) -> tuple[float, float]:
        """Bound the order of any wave that runs round the shells, and give about its damping.

        A solid stops carrying waves once its stiffness, in shear or in bending, outweighs all the
        mass that it may have to move. A thin fluid is the heaviest, since it is squeezed sideways.
        """
        omega = 2 * math.pi * frequency
        waves = [(omega / one.sound_speed, one.loss) for _, one in self._parts]
        density = max(medium.density, *(one.density for _, one in self._parts))
        films = sum(1 / h for h, one in self._parts if not one.shear_speed)
        for h, one in self._parts:
            if one.shear_speed:
                along = omega / one.shear_speed * 1.2 ** np.arange(400)
                bending = np.minimum(along * h, 2) ** 3 / 8
                stiffness = one.density * one.shear_speed**2 * along * bending
                stiff = stiffness > 2 * omega**2 * density * (2 + films / along) / along
                waves.append((float(along[stiff.argmax()]), one.shear_loss))
        wavenumber, loss = max(waves)
        return wavenumber * self._radius, loss / 4
