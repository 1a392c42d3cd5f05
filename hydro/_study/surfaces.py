"""What stands in a file for materials, layers and an impedance that varies."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import materials
from .._antennas.composed import behind
from .._basics.checks import positive
from .._radiators.surfaces.layers import Layers
from .._radiators.surfaces.material import Material
from .._radiators.surfaces.surface import checked_surface
from .shapes import Composition, Table
from .values import nearest


def layer(thickness: float, material: str | Material) -> tuple[float, Material]:
    return thickness, _named(material, "material")


def layered(layers: Any = (), backing: str | Material = "vacuum") -> Layers:
    if backing in ("vacuum", "rigid"):
        return Layers(layers, "rigid" if backing == "rigid" else None)
    return Layers(layers, _named(backing, "backing", "vacuum", "rigid"))


def _named(material: str | Material, name: str, *others: str) -> Material:
    if isinstance(material, Material):
        return material
    if material not in materials.__all__:
        hint = nearest(material, [*others, *materials.__all__])
        raise ValueError(f'{name} cannot be "{material:.40}": {hint}')
    return getattr(materials, material)


class TabulatedImpedance:
    """Straight lines between `values` in Pa·s/m at rising `frequencies`."""

    def __init__(self, frequencies: ArrayLike, values: ArrayLike) -> None:
        self.table = Table(positive(frequencies, "frequencies"), values, "frequencies")
        for index, value in enumerate(self.table.values):
            checked_surface(value, f"values[{index}]")

    def __call__(self, frequency: float) -> complex:
        low, high = self.table.places[[0, -1]]
        if not low * (1 - 1e-12) <= frequency <= high * (1 + 1e-12):
            raise ValueError(
                f"the surface's impedance is tabulated from {low:g} to {high:g} Hz, and is needed "
                f"at {frequency:g} Hz"
            )
        return complex(np.interp(frequency, self.table.places, self.table.values))

    def __repr__(self) -> str:
        low, high = self.table.places[[0, -1]]
        return f"<impedance tabulated from {low:g} to {high:g} Hz>"


def window(layers: Any, normal: ArrayLike, point: ArrayLike) -> Composition:
    return partial(behind, layers=Layers(layers), normal=normal, point=point)
