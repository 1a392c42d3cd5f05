"""The concentration coefficient."""

import numpy as np

from .._basics.types import Figure, Floats
from .._radiators.protocol import far_field_map, port_map
from .beam import Beam, require_beam
from .excitation import Excitation


def directivity(beam: Beam) -> Figure:
    """Give K = 4π |F(toward)|² / ∫ |F|² dΩ, referred to the full sphere also behind a baffle.

    The integral is ρc conj(w)·R w with the radiation resistance R, (1.39), so no angle grid is
    involved. The result has the beam's shape, and is NaN for a beam that radiates nothing.
    For endless strips it is 2π |F|² / ∮ |F|² dφ.
    """
    require_beam(beam)
    return beam._collect(_concentration)[()]


def directivity_index(beam: Beam) -> Figure:
    """Give 10 log10 of `directivity`, in dB; minus infinity where the field at `toward` is 0."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(directivity(beam))


def _concentration(part: Excitation) -> Floats:
    radiator, weights = part.radiator, part.unit_weights
    fields = far_field_map(radiator, part.toward).apply_paired(weights)[:, 0]
    power = port_map(radiator, radiator.resistance()).quadratic_form(weights)
    all_round = 4 * np.pi if radiator.endless_axis is None else 2 * np.pi
    intensity = all_round * np.abs(fields) ** 2 / radiator.medium.impedance
    return intensity / np.where(power > 0, power, np.nan)
