"""The point from which a beam's wave fronts seem to spread, (2.56)."""

from __future__ import annotations

from functools import partial

import numpy as np

from .._basics.quadrature import converged
from .._basics.types import Floats, Plane
from .._operators.far_field_power import FEW_DIRECTIONS
from .._radiators.protocol import far_field_map, outline_offsets, sphere_rule
from .beam import Beam, require_beam
from .cuts import on_circle, tangents_of
from .excitation import NULL_DEPTH, Excitation, require_across
from .stack import take_rows


def phase_centre(beam: Beam, plane: Plane | None = None) -> Floats:
    """Give the point c for which the far field is a real function times exp(+jk u·c), (2.56).

    Where there is no such point, the result is the best fit to the phase's gradient over the
    sphere, weighted by intensity, to 1e-4 of the antenna's size or a wavelength. A narrow beam
    fixes it poorly along its own axis.

    Parameters
    ----------
    beam : Beam
        One beam or a stack of them.
    plane : {"horizontal", "vertical"} or array_like, optional
        A cut, as for `lobes`. The result is then the centre of the wave front's curvature at
        `toward` in that cut, and NaN at a null.

    Returns
    -------
    ndarray
        The point in m, of the beam's shape + (3,).

    Raises
    ------
    ValueError
        If the antenna is endless and no `plane` is given.

    Warns
    -----
    AccuracyWarning
        If the fit does not converge.
    """
    require_beam(beam)
    if plane is None:
        return beam._collect(_fitted, (3,))
    tangents = tangents_of(np.broadcast_to(beam.toward, (*beam.shape, 3)), plane)
    return beam._collect(
        lambda part: _local(part, take_rows(tangents, beam.shape, part.rows)), (3,)
    )


def _bandwidth(part: Excitation) -> float:
    return part.wavenumber * float(np.linalg.norm(outline_offsets(part.radiator), axis=1).max()) + 1


def _fitted(part: Excitation) -> Floats:
    if part.radiator.endless_axis is not None:
        raise ValueError("an endless antenna has a phase centre only in a cut: pass plane")
    size = (_bandwidth(part) + 2 * np.pi) / part.wavenumber
    centres = converged(partial(_fit, part), lambda _: size, 1e-4, "the phase centre")
    return centres + part.radiator.origin


def _fit(part: Excitation, refinement: float) -> Floats:
    """Solve [∫ |F|² (I - uuᵀ) dΩ] c = ∫ Im(conj(F) ∇F) dΩ / k, which needs no unwrapping."""
    weights, step = part.unit_weights, 1e-5 / _bandwidth(part)
    moments, gradients = np.zeros((len(weights), 3, 3)), np.zeros((len(weights), 3, 1))
    block = min(FEW_DIRECTIONS, max(32, 2**22 // len(weights)))
    for units, solid_angles in sphere_rule(part.radiator, refinement).blocks(block):
        first = tangents_of(units, "horizontal")
        for tangents in (first, np.cross(units, first)):
            behind, ahead = (
                far_field_map(
                    part.radiator, np.cos(step) * units + side * np.sin(step) * tangents
                ).apply(weights)
                for side in (-1, 1)
            )
            products = behind.conj() * ahead * solid_angles
            moments += np.einsum("bm,mi,mj->bij", products.real, tangents, tangents, optimize=True)
            gradients[..., 0] += products.imag @ tangents / (2 * step * part.wavenumber)
    return (np.linalg.pinv(moments) @ gradients)[..., 0]


def _local(part: Excitation, tangents: Floats) -> Floats:
    require_across(part.radiator, tangents, "plane")
    step, (at_toward, levels) = 3e-3 / _bandwidth(part), part.probe(part.toward)
    centres = np.full_like(tangents, np.nan)
    for beam in np.flatnonzero(np.abs(at_toward) > NULL_DEPTH * levels).tolist():
        frame = np.array([part.toward[beam], tangents[beam]])
        fields = part.field(beam, on_circle(frame, np.linspace(-2 * step, 2 * step, 5)))
        if fields.all():  # not at a baffle's edge
            phases = np.angle((fields / fields[2]) ** 2) / 2  # a change of sign is no phase
            slope = phases @ [1, -8, 0, 8, -1] / (12 * step)
            bend = phases @ [-1, 16, -30, 16, -1] / (12 * step**2)
            centres[beam] = [-bend, slope] @ frame / part.wavenumber
    return centres + part.radiator.origin
