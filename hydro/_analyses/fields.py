"""The field of a beam: far, near and normalised."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from hydro_core import shift_origin

from .._basics.checks import coordinates, entry, unit_vectors
from .._basics.types import Complexes, Floats
from .._operators.linear_map import linear_map
from .._radiators.protocol import far_field_map
from .beam import Beam, require_beam
from .excitation import Excitation, require_across
from .peak import highest_directions
from .stack import take_rows


def far_field(beam: Beam, directions: ArrayLike) -> Complexes:
    """Give the complex p·r·exp(+jkr) in Pa·m, with r from the origin, (1.7).

    Directions are (..., 3), and the result is `beam.shape` + (...). For free points it is
    jkρc/4π Σ w exp(+jk u·r).
    """
    require_beam(beam)
    units = unit_vectors(directions, "directions")
    flat = units.reshape(-1, 3)
    return beam._collect(lambda part: _radiate(part, flat, part.weights), units.shape[:-1])[()]


def pattern(
    beam: Beam, directions: ArrayLike, *, reference: ArrayLike | Literal["peak"] | None = None
) -> Complexes:
    """Give the complex far field over its value in a reference direction, (1.8).

    The reference is the beam's `toward`, another direction (one, or one for each beam), or
    "peak", the beam's highest point on the whole sphere. A null there is refused. Shapes are as
    for `far_field`; the level in dB is 20 log10 of the modulus.
    """
    require_beam(beam)
    units = unit_vectors(directions, "directions")
    flat = units.reshape(-1, 3)
    references = _checked_reference(reference, beam.shape)

    def normalised(part: Excitation) -> Complexes:
        if references is None:
            factors, nulls = part.toward_normaliser
        elif isinstance(references, str):
            factors, nulls = part.normaliser(highest_directions(part))
        else:
            own = take_rows(references, beam.shape, part.rows)
            require_across(part.radiator, own, "reference")
            factors, nulls = part.normaliser(own)
        if nulls is not None and isinstance(references, str):
            raise ValueError("the beam has no field at all, so no peak: its weights cancel")
        if nulls is not None:
            raise ValueError(
                f"{entry('beam', beam.shape, part.rows[nulls.argmax()])} has a null at "
                f"{'toward' if references is None else 'reference'}, so the pattern cannot be "
                'referred to it: pass reference="peak" or another direction'
            )
        fields = _radiate(part, flat, part.unit_weights)
        fields *= factors
        return fields

    return beam._collect(normalised, units.shape[:-1])[()]


def near_field(beam: Beam, points: ArrayLike) -> Complexes:
    """Give the complex peak pressure in Pa at points (..., 3) in the water, at any range, (1.13).

    The result is `beam.shape` + (...).
    """
    require_beam(beam)
    places = coordinates(points, "points")
    flat = places.reshape(-1, 3)

    def pressures(part: Excitation) -> Complexes:
        operator = linear_map(part.radiator.near_field(flat), len(flat), part.weights.shape[1])
        return operator.apply(part.weights)

    return beam._collect(pressures, places.shape[:-1])[()]


def _radiate(part: Excitation, directions: Floats, weights: Complexes) -> Complexes:
    require_across(part.radiator, directions, "directions")
    fields = far_field_map(part.radiator, directions).apply(weights)
    shift_origin(fields, directions, part.wavenumber, part.radiator.origin)
    return fields


def _checked_reference(reference: ArrayLike | None, shape: tuple[int, ...]) -> Floats | str | None:
    if reference is None:
        return None
    if isinstance(reference, str):
        if reference != "peak":
            raise ValueError(f'reference must be a direction or "peak", got {reference!r}')
        return reference
    units = unit_vectors(reference, "reference")
    try:
        return np.broadcast_to(units, (*shape, 3))
    except ValueError:
        raise ValueError(
            f"reference must be one direction, or one for each beam, {(*shape, 3)}; "
            f"got shape {units.shape}"
        ) from None
