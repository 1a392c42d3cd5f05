"""A meshed body whose ports are groups of its faces."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._basics.channels import checked_names
from .._basics.checks import finite
from .._basics.immutable import Value
from .._basics.medium import WATER, Medium, checked_medium
from .._basics.types import Floats, Indices
from .._radiators.band import Band
from .._radiators.hull.baffle import checked_density
from .._radiators.hull.model import EDGES_PER_WAVELENGTH, Model
from .._radiators.hull.ports import FaceGroups
from .._radiators.hull.radiator import HullRadiator
from .._radiators.hull.repair import closed_surface, polygon_blocks
from .._radiators.hull.surface import Surface
from .._radiators.protocol import Radiator


class Body(Value):
    """A closed rigid mesh, some of whose faces move. Weights are normal velocities in m/s.

    The attributes `vertices`, `faces` and `ports` hold the mended triangles. `positions` are the
    ports' centres of area. To place elements by position and size, put an `Array` on a `Hull`.

    Parameters
    ----------
    vertices : array_like
        Points in m, shape (V, 3).
    faces : array_like
        The vertex numbers of each of F faces, as for `Hull`.
    ports : array_like of int
        The channel that moves each face, counting from 0, or -1 for a rigid face; shape (F,).
    medium : Medium, optional
        The water; by default 1500 m/s and 1000 kg/m³.
    names : iterable of str, optional
        A name for each channel; by default its number.
    edges_per_wavelength : float, default 6
        How finely the mesh is divided at each frequency, as for `Hull`.

    Raises
    ------
    ValueError
        If the mesh is not a closed surface, or a port has no face.
    """

    _fields = ("vertices", "faces", "ports", "medium", "names", "edges_per_wavelength")
    vertices: Floats
    faces: Indices
    ports: Indices
    medium: Medium
    names: tuple[str, ...]
    edges_per_wavelength: float
    positions: Floats
    channels: Indices
    _model: Model

    def __init__(
        self,
        vertices: ArrayLike,
        faces: ArrayLike,
        ports: ArrayLike,
        *,
        medium: Medium = WATER,
        names: Iterable[str] | None = None,
        edges_per_wavelength: float = EDGES_PER_WAVELENGTH,
    ) -> None:
        checked_medium(medium)
        density = checked_density(edges_per_wavelength)
        labels = _checked_ports(ports, sum(len(rows) for rows, _ in polygon_blocks(faces)))
        surface, count = closed_surface(vertices, faces, labels), int(labels.max()) + 1
        present = np.unique(surface.labels[surface.labels >= 0])
        if len(present) < count:
            missing = np.argmax(np.append(present, -1) != np.arange(len(present) + 1))
            raise ValueError(
                f"ports: port {missing} has no face; number the ports from 0 without gaps"
            )
        listed = checked_names(names, count) or tuple(map(str, range(count)))
        self.__setstate__(
            {"surface": surface, "medium": medium, "names": listed, "density": density}
        )

    def at(self, frequency: float) -> Radiator:
        """Give the body's `Radiator` at one frequency.

        Parameters
        ----------
        frequency : float
            Frequency in Hz.

        Returns
        -------
        Radiator
            With one port for each channel.
        """
        return HullRadiator(self._model, self.positions, frequency, self.medium)

    def band(self, frequencies: ArrayLike) -> Band:
        """Give the body at many frequencies.

        Parameters
        ----------
        frequencies : array_like
            In Hz, shape (F,).

        Returns
        -------
        Band
            Its radiators share the mesh and its refinements.
        """
        return Band(self, frequencies, may_resonate=False)

    def __getstate__(self) -> dict[str, Any]:
        surface, density = replace(self._model.surface), self.edges_per_wavelength
        return {"surface": surface, "medium": self.medium, "names": self.names, "density": density}

    def __setstate__(self, state: dict[str, Any]) -> None:
        surface: Surface = state["surface"]
        groups = FaceGroups(surface)
        self._set(
            vertices=surface.vertices,
            faces=surface.faces,
            ports=surface.labels,
            medium=state["medium"],
            names=state["names"],
            edges_per_wavelength=state["density"],
            positions=groups.centres,
            channels=np.arange(len(groups.areas)),
            _model=Model(surface, groups, state["density"]),
        )

    def __len__(self) -> int:
        return len(self.positions)

    def __repr__(self) -> str:
        return f"<Body of {len(self.faces)} faces with {len(self)} ports>"


def _checked_ports(ports: ArrayLike, n_faces: int) -> Indices:
    numbers = finite(ports, "ports")
    if numbers.shape != (n_faces,):
        raise ValueError(
            f"ports must have shape ({n_faces},), a channel or -1 for each face; "
            f"got {numbers.shape}"
        )
    if (wrong := (numbers < -1) | (numbers % 1 != 0) | (numbers > 2**53)).any():
        raise ValueError(
            f"ports[{wrong.argmax()}] is {numbers[wrong.argmax()]:g}: it must be a channel, "
            "counting from 0, or -1"
        )
    if numbers.max() < 0:
        raise ValueError("ports are all -1, so no port has a face: give a face a channel")
    return numbers.astype(np.intp)
