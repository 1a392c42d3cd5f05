"""A meridian with its surfaces and ports: what all frequencies share."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._basics.accuracy import Accuracy, warn_accuracy
from ..._basics.caching import cached_property
from ..._basics.geometry import direction
from ..._basics.medium import Medium
from ..._basics.types import Floats
from ..surfaces.reaction import Reaction
from ..surfaces.surface import SurfaceLike, reaction, require_radiating
from .detail import admittance_under, impedance_error
from .meridian import Meridian
from .meshing import Skin
from .model import Model
from .ports import Ports
from .sources import Band, Piston, Source, Spot
from .system import Mirror

_MAX_KR, _MAX_WAVELENGTHS = 1500, 3000
# A surface this much more yielding than water is soft, to more digits than the solver has.
_SOFT = 1e12
# A lining's slow wave is followed to this many times k, or this many radians along the meridian.
_SLOWEST, _SLOW_PHASE = 8.0, 500.0
_KEPT_BYTES, _KEPT_MODELS = 256e6, 64
_ERROR, _LINED_ERROR = 1e-5, 1e-4
_WARN_ABOVE = 0.01


def skin_of(
    meridian: Meridian,
    surfaces: Sequence[SurfaceLike],
    frequency: float,
    medium: Medium,
    bands: Sequence[Band] = (),
    rigid_bands: bool = False,
) -> Skin:
    """Give the stretches between joints and the edges of bands, with their admittances."""
    k = medium.wavenumber(frequency)
    if k * meridian.radius > _MAX_KR or k * meridian.length > 2 * np.pi * _MAX_WAVELENGTHS:
        raise ValueError(
            f"at frequency {frequency:g} Hz the body has kR = {k * meridian.radius:.3g} and is "
            f"{k * meridian.length / (2 * np.pi):.3g} wavelengths along its meridian, past the "
            f"limit of {_MAX_KR} or {_MAX_WAVELENGTHS}: check the units"
        )
    distinct = {id(one): one for one in surfaces}
    reactions = {key: reaction(one, frequency, medium) for key, one in distinct.items()}
    admittances = np.array([_admittance(reactions[id(one)]) for one in surfaces])

    cuts = np.sort([end for band in bands for one in band.stretches for end in one[:2]])
    cuts = cuts[(np.abs(cuts - np.rint(cuts)) > 1e-7) & (np.diff(cuts, prepend=-1) > 1e-7)]
    edges = np.union1d(np.arange(meridian.count + 1.0), cuts)
    middles = (edges[:-1] + edges[1:]) / 2
    admittances = admittances[meridian.index_at(middles)]
    for band in bands if rigid_bands else ():
        admittances[band.covers(middles)] = 0
    return Skin(edges, admittances, max(_SLOWEST, _SLOW_PHASE / (k * meridian.length)))


def slow_wave_error(skin: Skin, frequency: float) -> float:
    """Give the share of a wave too slow to follow, if something excites it; and warn of it."""
    slowest = float(skin.slow_waves().max())
    error = (slowest > skin.slowest) / slowest
    if error > _WARN_ABOVE / 10:
        warn_accuracy(
            f"at {frequency:g} Hz a springy surface carries a wave {slowest:.3g} times as slow as "
            f"sound, which the panels follow only up to {skin.slowest:.3g} times: results may be "
            f"{100 * error:.2g} % off"
        )
    return error


def _admittance(surface: Reaction) -> complex:
    if abs(surface.velocity) > _SOFT * abs(surface.pressure):
        return complex(np.inf)
    ratio = complex(surface.velocity / surface.pressure)
    # A lossless formula may leave a real part of either sign by rounding.
    return complex(ratio.real if ratio.real > 1e-13 * abs(ratio) else 0, ratio.imag)


class Body:
    """It keeps its latest models, since a study asks for each frequency more than once."""

    def __init__(
        self, meridian: Meridian, surfaces: Sequence[SurfaceLike], ports: Ports, rigid_faces: bool
    ) -> None:
        self.meridian, self.surfaces, self.ports = meridian, surfaces, ports
        self._rigid_faces = rigid_faces
        self._bands = [source for source in ports.sources if isinstance(source, Band)]
        self._models: dict[tuple[object, ...], Model] = {}
        for source, own in zip(ports.sources, ports.members, strict=True):
            if rigid_faces and isinstance(source, Piston):
                self._require_rigid_surround(source, own[0])

    def _stations_under(self, source: Source) -> Floats:
        """Give stations that meet every segment under a source, but none that it only touches."""
        meridian = self.meridian
        if isinstance(source, Band):
            return np.array([(one.low + one.high) / 2 for one in source.stretches])
        if isinstance(source, Spot):
            return np.array([] if source.height else [source.station])
        lengths = source.low + (source.high - source.low) * np.linspace(0.005, 0.995, 100)
        return meridian.stations_at(lengths % meridian.length)

    def _require_rigid_surround(self, piston: Piston, number: int) -> None:
        for index in np.unique(self.meridian.index_at(self._stations_under(piston))):
            if self.surfaces[index] != "rigid":
                raise ValueError(
                    f"element {number} lies on a surface that is not rigid, where a rigid face "
                    'would couple the modes: give pistons="yielding", so that the surface runs on '
                    "under it, or put it on a rigid segment"
                )

    def model(self, frequency: float, medium: Medium, mirror: Mirror | None) -> Model:
        meridian, ports, k = self.meridian, self.ports, medium.wavenumber(frequency)
        skin = skin_of(meridian, self.surfaces, frequency, medium, self._bands, self._rigid_faces)
        if np.isinf(skin.admittances).any():
            for source, own in zip(ports.sources, ports.members, strict=True):
                if np.isinf(skin.admittances_at(self._stations_under(source))).any():
                    require_radiating(Reaction(0, 1), f"element {own[0]}", frequency)

        key = k, skin.admittances.tobytes(), mirror
        others = dict(self._models)
        model = others.pop(key, None) or Model(meridian, ports, skin, k, mirror)
        sizes = np.cumsum([one.n_bytes + _KEPT_BYTES / _KEPT_MODELS for one in others.values()])
        self._models = {key: model} | dict(list(others.items())[: int(np.sum(sizes < _KEPT_BYTES))])
        return model

    @cached_property
    def outline(self) -> Floats:
        """A prism of sixteen sides round the body."""
        meridian = self.meridian
        ring = meridian.radius / np.cos(np.pi / 16) * direction(np.arange(16) * 22.5)
        return np.vstack([ring + np.array([0, 0, z]) for z in (meridian.bottom, meridian.top)])


def accuracy_of(model: Model, frequency: float) -> Accuracy:
    """State the solver's error, and warn if a source is all but short-circuited."""
    field, lined = _ERROR, False
    scale = min(1 / model.k, model.meridian.radius)
    for source, own in zip(model.ports.sources, model.ports.members, strict=True):
        if not (admittance := abs(admittance_under(model, source))):
            continue
        # The field of such a source is a small difference between two large ones.
        left = (1 / (model.k * admittance) + source.height) / scale
        field, lined = max(field, min(1e-7 / left, 1)), True
        if field > _WARN_ABOVE:
            warn_accuracy(
                f"at {frequency:g} Hz element {own[0]} lies in or next to a surface so soft that "
                f"it is all but short-circuited, and its small field may be {100 * field:.0f} % off"
            )
            break
    field = max(field, slow_wave_error(model.skin, frequency))
    impedance = max(field, impedance_error(model), _LINED_ERROR * lined)
    return Accuracy(field, min(impedance, 1), "the body's panels and modes")
