"""How far the answers on a hull still depend on its mesh."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._basics.types import Complexes
from .._radiators.hull.radiator import HullRadiator
from .._radiators.protocol import Antenna
from .layouts import sphere

_DIRECTIONS = 500


@dataclass(frozen=True)
class RefinementChange:
    """How far a hull's answers move when every edge of its mesh is halved.

    Each change is the largest of any port, over that port's own largest value. Errors fall about
    fourfold with each halving, so the present error is about 4/3 of the change. It leaves out the
    error of flat faces that stand for a curved surface. A hull that hydro has remeshed is remeshed
    again, twice as finely, so the change includes what remeshing has cost.

    Attributes
    ----------
    far_field : float
        The change of the far field, as a share of 1.
    impedance : float
        The change of the impedance matrix; for points, of the resistance alone.
    n_faces : int
        The faces of the mesh in use at this frequency.
    """

    far_field: float
    impedance: float  # of the resistance alone, for points
    n_faces: int  # of the mesh in use at this frequency

    def __repr__(self) -> str:
        return (
            f"<RefinementChange from {self.n_faces} faces: far field {self.far_field:.2%}, "
            f"impedance {self.impedance:.2%}>"
        )


def refinement_change(antenna: Antenna, frequency: float) -> RefinementChange:
    """Solve again with every edge halved, which takes 4 to 16 times the memory and time.

    Parameters
    ----------
    antenna : Body or Array
        A body, or an array on a `Hull`.
    frequency : float
        One frequency in Hz.

    Returns
    -------
    RefinementChange
        The relative changes of the far field and the impedance.

    Raises
    ------
    ValueError
        If the antenna has no mesh, or the finer one would not fit in memory.
    """
    coarse = antenna.at(frequency) if hasattr(antenna, "at") else None
    if not isinstance(coarse, HullRadiator):
        raise ValueError(f"antenna must be a Body or an Array on a Hull, got {antenna!r}")
    n_faces, conditions = len(coarse.solution.surface.faces), coarse.model.conditions
    finer = coarse.model.finer(conditions(frequency, coarse.medium))
    fine = HullRadiator(finer, coarse.positions, frequency, coarse.medium)
    directions = sphere(_DIRECTIONS, 1.0).positions
    fields = [radiator.far_field(directions).matrix() for radiator in (fine, coarse)]
    has_impedance = coarse.model.ports.have_impedance
    impedances = [
        np.asarray(radiator.impedance() if has_impedance else radiator.resistance())
        for radiator in (fine, coarse)
    ]
    return RefinementChange(_change(*fields), _change(*impedances), n_faces)


def _change(fine: Complexes, coarse: Complexes) -> float:
    return float((np.abs(fine - coarse).max(axis=0) / np.abs(fine).max(axis=0)).max())
