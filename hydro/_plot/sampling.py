"""Levels, sampled as finely as the antenna's size in wavelengths asks."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._analyses.beam import Beam, require_beam
from .._analyses.cuts import cross_section, on_circle, tangents_of
from .._analyses.fields import pattern
from .._analyses.lobes import lobes
from .._basics.checks import positive_number
from .._basics.geometry import angles_of
from .._basics.slips import suspect_radians
from .._basics.types import Flags, Floats, Indices, Reference
from .._radiators.protocol import Radiator, outline_offsets, wavenumber_of

# Leaves room for superdirective lobes, which do not widen as the frequency falls.
_SPARE_RATE = 16
_SAMPLES_PER_TURN, _FEWEST_PER_TURN = 24, 6
_FEWEST, _PLENTY = 1441, 2**18
_BINS = 4000
_DEEPEST = 1e-15
# A grating lobe is a turn of phase or more across the antenna from the main lobe.
_MAIN_LOBE_TURNS, _MAIN_LOBE_DEG = 0.75, 45


def radiator_of(beam: Beam) -> Radiator:
    """Give the radiator that the beam already has, so that nothing is solved twice."""
    require_beam(beam)
    if beam.shape:
        raise ValueError(
            f"beam is a stack of shape {beam.shape}, and this picture shows one beam: "
            "give steer one frequency, one direction and one shading"
        )
    return beam._excitations[0].radiator


def phase_rate(radiator: Radiator, axes: Floats) -> float:
    """Bound the radians of phase to a radian of angle, for directions that turn along `axes`."""
    reach = np.linalg.norm(outline_offsets(radiator) @ axes.T, axis=1).max()
    return wavenumber_of(radiator) * float(reach) + _SPARE_RATE


def on_main_lobe(radiator: Radiator, peak: Floats, tops: Floats) -> Flags:
    """Flag the tops (L, 3) that are too near the peak to be grating lobes of so small an antenna.

    They are ripples on the main lobe, or parts of it that a plate wave's notch has cut off.
    """
    paths = np.ptp(outline_offsets(radiator) @ (tops - peak).T, axis=0)
    near = tops @ peak > math.cos(math.radians(_MAIN_LOBE_DEG))
    return np.asarray(near & (wavenumber_of(radiator) * paths < 2 * np.pi * _MAIN_LOBE_TURNS))


def decibels(amplitudes: ArrayLike) -> Floats:
    """Give 20 log10 of the moduli; silence is far down, but finite, so that a line reaches it."""
    return 20 * np.log10(np.maximum(np.abs(amplitudes), _DEEPEST))


def frame_of(radiator: Radiator, toward: Floats, plane: ArrayLike | None) -> Floats:
    """Give `toward` and the cut's tangent there."""
    only = cross_section(radiator, toward)
    if plane is None:
        plane = "horizontal" if only is None else only
    return np.array([toward, tangents_of(toward, plane)])


def naming_of(frame: Floats) -> tuple[str, float]:
    """Name the angle along a cut, and give its value at `toward`."""
    azimuth, elevation = map(float, angles_of(frame[0]))
    for name, centre, plane in (
        *([("Azimuth", azimuth, "horizontal")] if abs(elevation) < 1e-9 else []),
        ("Elevation", elevation, "vertical"),
    ):
        if np.allclose(frame[1], tangents_of(frame[0], plane), atol=1e-9):
            return name, centre
    return "Angle from the steering", 0.0


def checked_span(span: float) -> float:
    if (span := positive_number(span, "span")) > 360:
        raise ValueError(f"span is {span:g} degrees: it must be at most 360")
    suspect_radians(span, "span")
    return span


def outline_of(levels: Floats) -> Indices:
    """Pick the samples that look the same as all of them: each narrow bin's highest and lowest."""
    if len(levels) <= 4 * _BINS:
        return np.arange(len(levels))
    size = math.ceil(len(levels) / _BINS)
    bins = np.pad(levels, (0, -len(levels) % size), mode="edge").reshape(-1, size)
    starts = size * np.arange(len(bins))
    ends = [0, len(levels) - 1]
    return np.unique(np.concatenate([starts + bins.argmax(1), starts + bins.argmin(1), ends]))


class Section:
    """A beam on one great circle. Angles are degrees, and `centre` is that of `toward`.

    They are azimuths or elevations where the circle allows it. 0 dB is the main lobe's top.
    """

    def __init__(self, beam: Beam, plane: ArrayLike | None) -> None:
        self.beam, self.frame = beam, frame_of(radiator_of(beam), beam.toward, plane)
        self.lobes = lobes(beam, self.frame[1])
        self.has_main_lobe = not np.isnan(self.lobes.peak).any()
        self.reference: Reference = self.lobes.peak if self.has_main_lobe else "peak"
        self.name, self.centre = naming_of(self.frame)

    @property
    def ripples(self) -> Flags:
        """Which of the `lobes` are high enough for grating lobes, but are tops of the main one."""
        found = self.lobes
        high = found.kinds == "grating"
        if not high.any():
            return np.asarray(high)
        own = on_main_lobe(radiator_of(self.beam), found.peak, found.directions)
        if not np.isnan(found.width):
            own |= (
                self.angles_of(found.directions) - self.half_power_angles()[0]
            ) % 360 < found.width
        return np.asarray(high & own)

    def angles_of(self, directions: Floats) -> Floats:
        along, across = self.frame @ np.reshape(directions, (-1, 3)).T
        return self.centre + np.degrees(np.arctan2(across, along))

    def directions(self, angles: Floats) -> Floats:
        return on_circle(self.frame, np.radians(angles - self.centre))

    def levels(self, angles: Floats) -> Floats:
        return decibels(pattern(self.beam, self.directions(angles), reference=self.reference))

    def curve(self, span: float) -> tuple[Floats, Floats]:
        """Give angles and levels over `span` degrees, the exact top of every lobe among them."""
        span = checked_span(span)
        turns = phase_rate(radiator_of(self.beam), self.frame) * span / 360
        count = max(min(_SAMPLES_PER_TURN * turns, _PLENTY), _FEWEST_PER_TURN * turns, _FEWEST)
        even = self.centre + np.linspace(-span / 2, span / 2, math.ceil(count))
        tops = self.angles_of(np.vstack([self.lobes.peak, self.lobes.directions]))
        angles = np.union1d(even, tops[np.abs(tops - self.centre) < span / 2])
        levels = self.levels(angles)
        kept = outline_of(levels)
        return angles[kept], levels[kept]

    def half_power_angles(self) -> Floats:
        """Give the two ends of the main lobe's width, which need not be centred on its top."""
        top, width = self.angles_of(self.lobes.peak)[0], self.lobes.width
        low, high = top - width, top
        for _ in range(3):
            angles = np.linspace(low, high, 129)
            below = np.flatnonzero(self.levels(angles[:-1]) <= -10 * math.log10(2))
            last = below[-1] if len(below) else 0
            low, high = angles[last], angles[last + 1]
        return (low + high) / 2 + np.array([0, width])

    def depth_db(self, range_db: float | None) -> float:
        """Give the range of levels to show: by default enough to see the side lobes stand up."""
        if range_db is not None:
            return positive_number(range_db, "range_db")
        side = self.lobes.sidelobe_db
        return 40.0 if np.isnan(side) else float(np.clip(10 * math.ceil((25 - side) / 10), 40, 200))
