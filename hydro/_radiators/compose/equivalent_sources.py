"""The echo of any compact antenna, from points that have its far field.

The points lie on two spheres, so that no spherical harmonic is silent on both. If the far field has
the harmonics F_lm, the density on the sphere of radius r has

    F_lm (-j)^l j_l(kr) / Σ j_l²,    with the sum over both spheres.

Outside the antenna's own sphere they have its near field too, with the waves that decay.
"""

import math

import numpy as np
from scipy import fft
from scipy.special import sph_legendre_p_all, spherical_jn, spherical_yn

from hydro_core import PairKernel, phase_matrix

from ..._basics.accuracy import warn_accuracy
from ..._basics.geometry import Extent, axes_about
from ..._basics.memory import require_memory
from ..._basics.quadrature import gauss_rule
from ..._basics.types import Complexes, Floats
from ..._operators.composed import Composed, RowSum
from ..._operators.coupling.kernel_pairs import Pairs
from ..._operators.linear_map import LinearMap, Matrix
from ..half_space import HalfSpace
from ..outlines import corners_of
from ..plane.sommerfeld.reflection import Reflection
from ..plane.sommerfeld.table import HeightTables, over_plane
from ..protocol import Radiator, accuracy_of, far_field_map, wavenumber_of
from .standing import height_of

_TOLERANCE, _WARN_AT, _REFUSE_AT = 1e-7, 1e-4, 1e-2
_MOST_ORDERS, _PATTERN_ORDERS = 44, 4
# An order this much stronger at the plane than far away turns rounding into the sixth digit.
_MOST_GROWTH, _ROUNDING = 1e9, 1e-14
_CLEARANCE = 1.3  # of the antenna's radius
_OFF_CENTRE = 1.1  # a sphere about the origin serves, unless it is this much too large


class EquivalentSources:
    def __init__(self, antenna: Radiator, half_space: HalfSpace, reflection: Reflection) -> None:
        if antenna.endless_axis is not None or antenna.scattering_radius == math.inf:
            raise _refusal("it or its baffle is endless, or it has another plane or window already")
        self._k, self._rho_c = wavenumber_of(antenna), antenna.medium.impedance
        self._normal, (middle, radius) = half_space.normal, _enclosing_sphere(antenna)
        origin_height = height_of(antenna, half_space)
        height = origin_height + float(middle @ self._normal)
        if height <= _CLEARANCE * radius:
            raise _refusal(
                f"its middle is {height:.3g} m from the plane, and must be more than "
                f"{_CLEARANCE} times its radius of {radius:.3g} m"
            )
        kr, kh = max(self._k * radius, min(self._k * height / 4, 1)), self._k * height
        order, error = _highest_order(self._k * radius, kr, kh)
        if not error <= _REFUSE_AT:
            raise _refusal(
                f"at {kh / (2 * np.pi):.2g} wavelengths from the plane, it is too close for its "
                "far field to give its echo"
            )
        self._offsets, self._strengths = _fitted(antenna, middle, self._normal, kr, order)
        error = max(error, self._misfit(antenna))
        if not error <= _REFUSE_AT:
            raise _refusal("its pattern has edges, or more detail than its size allows")
        if error > max(_WARN_AT, accuracy_of(antenna).field):
            warn_accuracy(
                "close to the plane the antenna's echo is found from its far field, here only to "
                f"about {error:.0e}: move it further off, or use points or spheres"
            )
        self._heights = origin_height + self._offsets @ self._normal
        self._places = over_plane(self._offsets, self._heights, self._normal, self._k)
        self._table = HeightTables(reflection.path, self._places[:, 2].min())

    def echo(self, offsets: Floats, heights: Floats) -> LinearMap:
        """Give the pressure at points, which are measured from the antenna's origin."""
        images = self._offsets - 2 * np.outer(self._heights, self._normal)
        targets = over_plane(offsets, heights, self._normal, self._k)
        scale = np.full(len(offsets), -1j * self._k)
        parts = [
            (scale, self._table.between(targets, self._places)),
            (-scale, Pairs(PairKernel(self._k, 1, 0), offsets, images)),
        ]
        return Composed(RowSum(parts), Matrix(self._strengths))

    def impedance(self) -> Complexes:
        """By reciprocity a port feels a pressure as its sources do."""
        pressures = self.echo(self._offsets, self._heights).apply(
            np.eye(self._strengths.shape[1], dtype=complex)
        )
        matrix = pressures @ self._strengths * (4 * np.pi / (1j * self._k * self._rho_c))
        return (matrix + matrix.T) / 2

    def _misfit(self, antenna: Radiator) -> float:
        units = np.random.default_rng(0).normal(size=(100, 3))
        units /= np.linalg.norm(units, axis=1, keepdims=True)
        fields = far_field_map(antenna, units).matrix()
        errors = phase_matrix(self._offsets, units, self._k) @ self._strengths - fields
        return float(np.abs(errors).max() / (np.abs(fields).max() or 1))


def _enclosing_sphere(antenna: Radiator) -> tuple[Floats, float]:
    """Give its centre, from the antenna's origin, and its radius. An origin may lie far off."""
    body = (faces.reshape(-1, 3) for faces in antenna.baffle_outlines())
    corners = np.concatenate([corners_of(antenna.face_outlines()), *body]) - antenna.origin
    middle = (corners.min(axis=0) + corners.max(axis=0)) / 2
    own, centred = (float(np.linalg.norm(corners - x, axis=1).max()) for x in (0, middle))
    if own <= _OFF_CENTRE * centred:
        middle, centred = np.zeros(3), own
    return middle, max(1.01 * centred, antenna.size / 2)


def _highest_order(ka: float, kr: float, kh: float) -> tuple[int, float]:
    """Give it and the error on the plane, for the radii a of the antenna and r of the points."""
    orders = np.arange(_MOST_ORDERS + 2)
    with np.errstate(invalid="ignore", over="ignore"):
        growths = kh * np.hypot(spherical_jn(orders, kh), spherical_yn(orders, kh))
        own, shares = (
            np.where(orders <= x, 1, (2 * orders + 1) * np.abs(spherical_jn(orders, x)) * growths)
            for x in (ka, kr)
        )
    if shares[-1] > _REFUSE_AT:
        raise _refusal(f"it is {ka / np.pi:.3g} wavelengths across, too many at this height")
    sound = int(np.sum(growths[1:-1] < _MOST_GROWTH))
    order = min(int(np.sum(shares > _TOLERANCE)) + _PATTERN_ORDERS, sound)
    return order, float(own[order + 1] + (kr / kh) ** (2 * order + 1))


def _fitted(
    antenna: Radiator, middle: Floats, pole: Floats, kr: float, order: int
) -> tuple[Floats, Complexes]:
    """Give the points' offsets (P, 3) and their far fields (P, N) for each port."""
    cosines, weights = gauss_rule(order + 1)
    polar, turns = np.arccos(2 * cosines - 1), np.pi * np.arange(2 * order + 1) / (order + 0.5)
    extent = Extent(axes_about(pole), 0, 0)
    units = extent.directions(polar.repeat(len(turns)), np.tile(turns, len(polar)))
    n_bytes = 128.0 * len(units) * len(antenna.positions)
    require_memory(n_bytes, "the antenna's equivalent sources", "use fewer elements")
    shifts = np.exp(-1j * wavenumber_of(antenna) * (units @ middle))[:, None]
    fields = (shifts * far_field_map(antenna, units).matrix()).reshape(len(polar), len(turns), -1)

    legendre = sph_legendre_p_all(order, order, polar)[0].transpose(1, 0, 2) * np.sqrt(4 * np.pi)
    harmonics = legendre * weights @ fft.fft(fields, axis=1, norm="forward").transpose(1, 0, 2)
    # Rounding in a high order would take huge sources, which cancel.
    sizes = np.abs(harmonics).max(axis=0)
    harmonics *= sizes > _ROUNDING * sizes.max(axis=0)
    orders, radii = np.arange(order + 1), np.array([kr, kr - min(kr / 2, np.pi / 2)])
    bessels = spherical_jn(orders, radii[:, None])
    gains = (-1j) ** orders * bessels / (bessels**2).sum(axis=0)
    rings = (legendre * weights).transpose(0, 2, 1) @ (gains[:, None, :, None] * harmonics)
    strengths = fft.ifft(rings, axis=1).transpose(0, 2, 1, 3)
    offsets = middle + np.multiply.outer(radii / wavenumber_of(antenna), units)
    return offsets.reshape(-1, 3), strengths.reshape(2 * len(units), -1)


def _refusal(cause: str) -> ValueError:
    return ValueError(
        "beside a window, or a plane that is neither rigid nor soft, this antenna has only a far "
        f"field, and no near field or impedance: {cause}. Points and spheres in otherwise open "
        "water have them at any height"
    )
