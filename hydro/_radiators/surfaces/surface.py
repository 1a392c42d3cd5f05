"""A surface as every baffle takes it: rigid, soft, an impedance, a function for one, or layers."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable
from typing import Any, Literal, TypeAlias, cast

from ..._basics.checks import LARGEST, numbers, one_of
from ..._basics.medium import Medium
from .layers import Layers
from .material import Material
from .reaction import Reaction

SurfaceLike: TypeAlias = Literal["rigid", "soft"] | complex | Callable[[float], complex] | Layers
PistonFaces: TypeAlias = Literal["rigid", "yielding"]

_OTHERS = "an impedance in Pa·s/m, a function from Hz to one, or Layers"


def checked_surface(surface: Any, name: str = "surface") -> SurfaceLike:
    """Give one spelling for each surface, so that what is rigid or soft is called so."""
    if isinstance(surface, Layers):
        return surface if surface._parts else "rigid" if surface._held else "soft"
    if isinstance(surface, Material | Medium):
        raise ValueError(
            f"{name} is a material, and needs its shape: Layers([(thickness, material)]) is a "
            "wall, and Layers([], material) is solid"
        )
    if callable(surface):
        return surface
    if isinstance(surface, str | bool) or surface is None:
        return one_of(cast(Any, surface), name, ("rigid", "soft"), _OTHERS)
    impedance = _checked_impedance(surface, name)
    return "soft" if not impedance else "rigid" if cmath.isinf(impedance) else impedance


def checked_pistons(pistons: Any) -> PistonFaces:
    return one_of(pistons, "pistons", ("rigid", "yielding"))


def _checked_impedance(impedance: Any, name: str) -> complex:
    values = numbers(impedance, name, complex)
    if values.ndim:
        raise ValueError(
            f"{name} must be one impedance, got shape {values.shape}; for one that varies with "
            "frequency, give a function of Hz"
        )
    value = complex(values)
    if cmath.isnan(value):
        raise ValueError(f"{name} is {value}: an impedance must be a number")
    if abs(value) > LARGEST**2 and value.real >= 0:
        return math.inf
    # A lossless formula may leave a real part of either sign by rounding.
    if value.real < -1e-12 * abs(value.imag):
        raise ValueError(
            f"{name} is {value:.6g} Pa·s/m: with a negative real part it is active, and would "
            "give out power. With the time factor exp(+jωt) a mass is +jωm, and a spring -jK/ω"
        )
    return complex(max(value.real, 0.0), value.imag)


def reaction(
    surface: SurfaceLike, frequency: float, medium: Medium, cosines: Any = 1.0
) -> Reaction:
    """Give a checked surface's reaction to waves at these cosines from its normal.

    Only layers depend on them, and by default give theirs at normal incidence.
    """
    if isinstance(surface, Layers):
        return surface._reaction(frequency, cosines, medium)
    if isinstance(surface, str):
        return Reaction(1.0, 0.0) if surface == "rigid" else Reaction(0.0, 1.0)
    if callable(surface):
        surface = _checked_impedance(surface(frequency), f"the surface at {frequency:g} Hz")
    ratio = surface / medium.impedance if cmath.isfinite(surface) else math.inf
    return Reaction(ratio, 1.0) if abs(ratio) < 1 else Reaction(1.0, 1 / ratio)


def varies(surface: SurfaceLike) -> bool:
    """Say whether it changes with frequency, so that a band of it may resonate."""
    return isinstance(surface, Layers) or callable(surface)


def word_for(surface: SurfaceLike) -> str:
    if isinstance(surface, str):
        return surface
    return "layers" if isinstance(surface, Layers) else "impedance"


def require_radiating(surface: Reaction, what: str, frequency: float | None = None) -> None:
    """Refuse a source that lies in a locally reacting surface which short-circuits it."""
    if surface.pressure == 0:
        when = "" if frequency is None else f" at {frequency:g} Hz"
        raise ValueError(
            f"{what} lies in a surface that is soft{when}, where there is no pressure, so it can "
            "neither radiate nor hear: stand points off the surface, or use pistons with "
            'pistons="rigid"'
        )
