"""The directivity of large shaded, steered apertures. The wavelength is 1 m."""

import numpy as np
from scipy import integrate, special

import hydro

from .inputs import FREQUENCY
from .measure import Job, Row, race
from .peers import Floats

K, SINE = 2 * np.pi, 0.5
TOWARD = hydro.direction(0, 60)


def _taper(shares: Floats) -> Floats:
    """A cosine on a pedestal, against the share of the way from the middle to the rim."""
    return 0.2 + 0.8 * np.cos(np.pi / 2 * shares)


def _disc_by_hydro(radius: float) -> float:
    disc = hydro.apertures.Disc(radius)
    beam = hydro.steer(disc, FREQUENCY, TOWARD, lambda r: _taper(np.hypot(*r.T[:2]) / radius))
    return hydro.directivity(beam)


def _gauss(low: float, high: float, phase: float) -> tuple[Floats, Floats]:
    """Give a rule for an integrand that turns by `phase` over the range."""
    nodes, weights = special.roots_legendre(int(phase / 4 + 4 * np.cbrt(phase)) + 10)
    return low + (high - low) * (nodes + 1) / 2, weights * (high - low) / 2


def _disc_by_hankel(radius: float, *, tabulated: bool, refinement: float = 1) -> float:
    """The shading is round, so the pattern is a Hankel transform of the distance from the beam."""
    ka = K * radius * refinement
    shares, steps = _gauss(0, 1, ka * (1 + SINE))
    strengths = _taper(shares) * shares * steps

    def field(offsets: Floats) -> Floats:
        return special.j0(np.multiply.outer(K * radius * offsets, shares)) @ strengths

    polar, rises = _gauss(0, np.pi / 2, np.pi * ka)
    azimuths = (np.arange(count := int(ka + 5 * np.cbrt(ka))) + 0.5) * np.pi / count
    offsets = np.abs(np.outer(np.sin(polar), np.exp(1j * azimuths)) - SINE)
    if tabulated:
        from scipy.interpolate import make_interp_spline

        table = np.linspace(0, 1 + SINE, int(12 * ka))
        fields = make_interp_spline(table, field(table), 9)(offsets)
    else:
        fields = np.array([field(ring) for ring in offsets])
    return 2 * strengths.sum() ** 2 / ((fields**2).mean(axis=1) @ (rises * np.sin(polar)))


def _segment_by_hydro(length: float) -> float:
    segment = hydro.apertures.Segment(length)
    beam = hydro.steer(segment, FREQUENCY, TOWARD, lambda r: _taper(2 * r[:, 0] / length))
    return hydro.directivity(beam)


def _segment_by_pattern(length: float) -> float:
    """The shading is even, so the pattern is a cosine transform."""
    shares, steps = _gauss(0, 1, K * length / 2 * (1 + SINE))
    cosines, rises = _gauss(-1, 1, 2 * K * length)
    strengths = _taper(shares) * steps
    fields = np.cos(np.outer(K * length / 2 * (cosines - SINE), shares)) @ strengths
    return 2 * strengths.sum() ** 2 / (fields**2 @ rises)


def _segment_by_closed_form(length: float) -> float:
    def field(cosine: float) -> float:
        x = length * (cosine - SINE)
        return 0.2 * np.sinc(x) + 0.4 * (np.sinc(x - 0.5) + np.sinc(x + 0.5))

    edges = np.linspace(-1, 1, int(length / 2) + 1)
    power = integrate.quad(
        lambda c: field(c) ** 2, -1, 1, points=edges[1:-1], limit=10**5, epsabs=0, epsrel=1e-12
    )
    return 2 * field(SINE) ** 2 / power[0]


def disc() -> Job:
    exact = _disc_by_hankel(50, tabulated=True, refinement=2)
    rows = [
        Row("hydro", lambda: _disc_by_hydro(50), most_megabytes=1000),
        Row("Hankel transform on Gauss rules", lambda: _disc_by_hankel(50, tabulated=False)),
        Row("the same, tabulated and splined", lambda: _disc_by_hankel(50, tabulated=True), 1),
        Row("hydro, half as wide", lambda: _disc_by_hydro(25), checked=False),
        Row("hydro, twice as wide", lambda: _disc_by_hydro(100), checked=False),
        Row("hydro, four times as wide", lambda: _disc_by_hydro(200), checked=False),
    ]
    race(rows, lambda found: abs(found / exact - 1))
    return "Directivity of a shaded, steered disc 100 wavelengths across", rows


def segment() -> Job:
    exact = _segment_by_closed_form(1000)
    rows = [
        Row("hydro", lambda: _segment_by_hydro(1000), most_megabytes=1000),
        Row("cosine transform on Gauss rules", lambda: _segment_by_pattern(1000)),
        Row("`quad` of the pattern's closed form", lambda: _segment_by_closed_form(1000)),
        Row("hydro, 10 times as long", lambda: _segment_by_hydro(1e4), checked=False),
        Row("hydro, 100 times as long", lambda: _segment_by_hydro(1e5), checked=False),
    ]
    race(rows, lambda found: abs(found / exact - 1))
    return "Directivity of a shaded, steered segment of 1,000 wavelengths", rows


JOBS = (disc, segment)
