"""The boundary-element equation at one frequency.

Lengths are in units of l = min(1/k, R). With S and D the single and double layers, the velocity
potential is a given part u₀, which is the sources', and a part that the hats carry:

    u = u₀ + (S - jD) μ,    p = -jkρc l u

On a face of admittance g, with a source velocity w, it must have ∂u/∂n - g u = w. Testing that with
the hats gives

    (1/2 - K' - jW) μ + g (S - j/2 - jK) μ = ∂u₀/∂n - g u₀ - w

A soft face is one of huge g. The operator is the transpose of Burton and Miller's, which has no
interior resonances; so the transposed equation gives u itself on the vertices. Beside a plane, each
of the four layer operators has the image's kernel added.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hydro_core import boundary_fields

from ..._basics.types import Complexes, Floats, Indices
from .image import Image
from .ports import NO_SHARES, Shares
from .rules import close_rules
from .surface import Surface


@dataclass(frozen=True, eq=False)
class Equation:
    """Lengths are in `unit`, from the model's origin."""

    surface: Surface
    unit: float
    wavenumber: float
    admittances: Complexes  # of each face
    image: Image | None
    finest_rule: int

    def for_the_core(self, shares: Shares, n_ports: int) -> tuple[tuple[Any, ...], dict[str, Any]]:
        """Give the arguments and the options of `boundary_matrix`."""
        surface, image, levels = self.surface, self.image, _rim_levels(self.surface, shares)
        mesh = surface.vertices, surface.faces
        return (*mesh, shares, n_ports, self.wavenumber, close_rules(), levels), {
            "finest": self.finest_rule,
            "admittances": self.admittances if self.admittances.any() else None,
            "image": None if image is None else (image.of(surface.vertices), image.sign),
        }

    def point_sides(self, points: Floats, *, adjoint: bool = False) -> Complexes:
        """Give the right sides (P, V) for u₀ = -G, the potential of unit sources at these points.

        That of the transposed equation is u₀ - j ∂u₀/∂n.
        """
        surface, factors = self.surface, None if adjoint else 1j * self.admittances

        def layers(places: Floats) -> Complexes:
            return boundary_fields(
                surface.vertices,
                surface.faces,
                NO_SHARES,
                0,
                self.wavenumber,
                places,
                factors=factors,
            )[0]

        sides = layers(points)
        if self.image is not None:
            sides += self.image.sign * layers(self.image.of(points))
        return sides * (-1 if adjoint else -1j)

    def weights(self) -> Floats | None:
        """Give the factors that bring the equations to one size, unless all are 1."""
        surface = self.surface
        if self.image is None and not self.admittances.any():
            return None

        def at_vertices(values: NDArray[Any]) -> Floats:
            return np.bincount(surface.faces.ravel(), np.repeat(values, 3))  # type: ignore[return-value]

        linings = at_vertices(np.abs(self.admittances) * surface.areas)
        weights = 1 / (1 + linings / at_vertices(surface.longest))
        if self.image is not None and self.image.sign > 0:
            # Against a rigid plane any density meets the condition, and none is needed.
            weights[at_vertices(1.0 - self.image.dry(surface, np.zeros(3))) == 0] = 0
        return weights


def _rim_levels(surface: Surface, shares: Shares) -> Indices:
    """A port's own pressure is steep where its velocity jumps, and takes a finer rule there."""
    inner = np.full(len(surface.faces), -1)
    even = np.ptp(shares.values, axis=1) < 1e-6 * np.abs(shares.values[:, 0])
    inner[shares.faces] = np.where(even, shares.ports, -2)
    jumps = inner[surface.twins // 3].reshape(-1, 3) != inner[:, None]
    if surface.patches is not None:
        jumps |= surface.seams.reshape(-1, 3) & (inner >= 0)[:, None]
    return ((inner != -1) & jumps.any(axis=1)).astype(np.intp)
