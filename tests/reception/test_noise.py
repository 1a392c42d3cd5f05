import pickle
import tracemalloc
from contextlib import nullcontext

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pytest import approx
from reference import FREQUENCY, K, gauss, random_weights
from scipy import special

import hydro
from hydro import Array, Beam, array_gain_db, coherence, direction, noise, steer
from hydro.layouts import grid, line
from hydro_core import axial_coherence, axial_terms

CAP, BELT, SURFACE = noise.Zone(45, 90), noise.Zone(-45, 45), noise.Surface()
X = [1, 0, 0]


def gain(beam, field, errors=None):
    return 10 ** (array_gain_db(beam, field, errors) / 10)


class Opaque:
    """Hides from the analyses that an antenna is free points."""

    def __init__(self, array):
        self.array = array

    def at(self, frequency):
        inner = self.array.at(frequency)

        class Radiator(hydro.Radiator):
            frequency, medium, positions, origin = (
                inner.frequency,
                inner.medium,
                inner.positions,
                inner.origin,
            )

            def far_field(self, directions):
                return np.asarray(inner.far_field(directions))

        return Radiator()


@pytest.mark.parametrize(
    ("field", "expected"),
    [
        (noise.Isotropic(), [0.047040002687] * 3),
        (noise.Horizontal(), [1, -0.260051954902, -0.095898685682]),
        (
            CAP,
            [-0.809317132678 - 0.531318323908j, 0.509793546101, 0.150883480959 - 0.590610265544j],
        ),
        (BELT, [0.401754742390, -0.144638791032, 0.00402662562240]),
        (
            SURFACE,
            [-0.348140549427 - 0.691354999525j, 0.226039305684, 0.099529228581 - 0.345677499762j],
        ),
        (
            noise.Surface(2),
            [-0.667642585485 - 0.586343340181j, 0.432081120521, 0.131338488705 - 0.521249163136j],
        ),
        (
            noise.Custom(lambda u: np.exp(2 * u[:, 2])),
            [-0.237050370454 - 0.501961417431j, 0.194021753423, 0.081618250397 - 0.302966618759j],
        ),
    ],
    ids=repr,
)
@pytest.mark.parametrize("wrap", [lambda array: array, Opaque], ids=["closed form", "quadrature"])
def test_reference_coherences(field, expected, wrap):
    array = Array(np.vstack([3 / K * direction(0, [90, 0, 30]), np.zeros(3)]))
    assert_allclose(coherence(wrap(array), FREQUENCY, field)[:3, 3], np.conj(expected), atol=1e-11)


@pytest.mark.parametrize(
    ("field", "expected"),
    [
        (noise.Isotropic(), [2.2152728287, 10.2064109616, 6.51779154586, 6.51779154586]),
        (CAP, [25.1299575813, 354.477952284, 24.0039178350, 119.089871135]),
        (BELT, [1.60795062947, 7.27840273297, 4.8400298804, 4.8400298804]),
        (SURFACE, [4.04881367843, 61.2937006965, 3.37420474726, 105.417972250]),
    ],
    ids=repr,
)
def test_reference_gains(field, expected):
    gains = []
    for height in (1, 5):
        nodes, lengths = gauss([-height / 2, height / 2], 40)
        gains.append(gain(steer(Array(np.outer(nodes, [0, 0, 1])), FREQUENCY, X, lengths), field))
    gains += list(gain(steer(line(8, 0.4, "z"), FREQUENCY, direction(0, [30, -30])), field))
    assert_allclose(gains, expected, rtol=1e-10)


def test_the_towed_array_in_surface_noise():
    beam = steer(
        line(64, 0.25, "y"),
        [100, 300, 1000, 3000],
        direction([[0], [90]]),
        hydro.window(("chebwin", 30), 64),
    )
    expected = [[2.2019, 6.5853, 11.7560, 16.4597], [6.6067, 13.3650, 20.8713, 24.5868]]
    assert_allclose(array_gain_db(beam, SURFACE), expected, rtol=0, atol=5e-5)


@pytest.mark.parametrize("scale", [1e-300, 1 / 11, 3j, 1e300])
def test_white_noise_gain_at_any_scale(scale):
    assert hydro.white_noise_gain_db(steer(line(11, 0.5, "y"), FREQUENCY, X, scale)) == approx(
        10.4139, abs=5e-5
    )


def test_self_noise_is_a_pressure_whatever_the_size_of_a_piston():
    array = grid(3, 2, 0.5, element=hydro.CircularPiston(0.1), baffle=hydro.RigidPlane())
    assert gain(steer(array, FREQUENCY, [0, 0, 1]), noise.Uncorrelated()) == approx(4 * 6)


def test_sinc_holds_pi_once():
    assert coherence(line(2, 0.25), FREQUENCY, noise.Isotropic())[0, 1] == approx(
        0.636620, abs=5e-7
    )


@pytest.mark.usefixtures("each_simd_level")
@pytest.mark.parametrize("m", [0.05, 0.5, 1, 1.75, 3, 200])
def test_the_series_from_contact_to_far_apart(m):
    x = np.append(0, np.geomspace(1e-12, 3e4, 70))
    moments = noise.Surface(m)._moments(axial_terms(x[-1]))
    values = axial_coherence(moments, np.outer(x, [0.6, 0.8, 0]), 1)
    expected = [float(mpmath.hyp0f1(m + 1, -one * one / 4)) for one in x]
    assert_allclose(values, expected, atol=2e-12)


def test_sensors_kilometres_apart():
    array = Array([[0, 0, 0], [3000.2, 0, 0], [0, 0, 2000.3]])
    x = K * 2000.3
    expected = 2 * (np.cos(x) + x * np.sin(x) - 1 + 1j * (np.sin(x) - x * np.cos(x))) / x**2
    matrix = coherence(array, FREQUENCY, SURFACE)
    assert_allclose(
        [matrix[1, 0], matrix[2, 0]],
        [2 * special.j1(K * 3000.2) / (K * 3000.2), expected],
        atol=1e-11,
    )


AXIAL = st.one_of(
    st.floats(0.02, 50).map(noise.Surface),
    st.tuples(st.floats(-90, 80), st.floats(0.001, 1)).map(
        lambda a: noise.Zone(a[0], min(90, a[0] + a[1] * (90 - a[0])))
    ),
    st.just(noise.Horizontal()),
    st.lists(st.floats(0.01, 1), min_size=2, max_size=9).map(
        lambda v: noise.Tabulated(np.linspace(-70, 90, len(v)), v)
    ),
)


@given(st.integers(0, 2**32), AXIAL)
def test_closed_forms_equal_quadrature(seed, field):
    rng = np.random.default_rng(seed)
    array = Array(rng.uniform(-1, 1, (rng.integers(2, 20), 3)) * rng.uniform(0.01, 2))
    matrix = coherence(array, FREQUENCY, field)
    assert_allclose(matrix, coherence(Opaque(array), FREQUENCY, field), atol=1e-9)
    beam = Beam(array, FREQUENCY, X, weights := random_weights(rng, len(array)))
    ahead = abs(hydro.response(array, FREQUENCY, X) @ weights) ** 2
    assert gain(beam, field) == approx(ahead / (weights @ matrix @ weights.conj()).real, rel=1e-8)


def axial_reference(offsets, profile, low, high):
    """The coherence of free points at these offsets, as an integral over elevation alone."""
    angles, steps = gauss(np.radians(np.linspace(low, high, 1000)))
    shares = profile(np.sin(angles)) * np.cos(angles) * steps
    level, up = np.hypot(offsets[..., :1], offsets[..., 1:2]), offsets[..., 2:]
    waves = special.j0(K * level * np.cos(angles)) * np.exp(1j * K * up * np.sin(angles))
    return waves @ shares / shares.sum()


LONG_NOISES = {
    "surface": (SURFACE, lambda s: s, 0, 90),
    "steep surface": (noise.Surface(3), lambda s: s**5, 0, 90),
    "belt": (BELT, np.ones_like, -45, 45),
    "cap": (CAP, np.ones_like, 45, 90),
    "table": (noise.Tabulated([-90, 90], [0, 1]), lambda s: np.arcsin(s) + np.pi / 2, -90, 90),
    "custom": (noise.Custom(lambda u: np.exp(2 * u[:, 2])), lambda s: np.exp(2 * s), -90, 90),
}


@pytest.mark.parametrize("wrap", [lambda array: array, Opaque], ids=["closed form", "quadrature"])
@pytest.mark.parametrize(
    "elevation",
    [90, pytest.param(40, marks=pytest.mark.long), pytest.param(0, marks=pytest.mark.long)],
)
@pytest.mark.parametrize("name", LONG_NOISES)
def test_an_antenna_500_wavelengths_long(name, elevation, wrap, rng):
    field, *reference = LONG_NOISES[name]
    places = np.outer([-250, 0, 0.3, 250], direction(20, elevation)) + rng.normal(size=(4, 3)) / 9
    expected = axial_reference(places[:, None] - places, *reference)
    antenna = wrap(Array(places))
    assert_allclose(coherence(antenna, FREQUENCY, field), expected, atol=1e-9)
    beam = steer(antenna, FREQUENCY, X)
    power = (beam.weights @ expected @ beam.weights.conj()).real
    assert gain(beam, field) == approx(16 / power, rel=1e-9)


def test_strips_and_near_sources_500_wavelengths_apart():
    places = np.outer([-250, 0, 250], X)
    strips = Array(places, hydro.Strip(0.3), hydro.RigidPlane(), width_axes=X)
    beam = steer(strips, FREQUENCY, [0, 0, 1])
    assert gain(beam, noise.Zone(-90, 90)) == approx(hydro.directivity(beam), rel=1e-6)
    sources = np.array([[3.0, 40, 0], [-200, 0, 90]])
    ranges = np.linalg.norm(places[:, None] - sources, axis=2)
    power = (np.abs((np.exp(-1j * K * ranges) / ranges).mean(axis=0)) ** 2).sum()
    found = gain(steer(Array(places), FREQUENCY, [0, 0, 1]), noise.Sources(sources))
    assert found == approx((ranges[1] ** -2.0).sum() / power, rel=1e-9)


def test_a_large_array_needs_no_matrix(rng):
    array = Array(rng.uniform(-5, 5, (6000, 3)))
    beam = steer(array, FREQUENCY, direction(10, 20))
    tracemalloc.start()
    try:
        upper = gain(beam, noise.Surface(0.5), hydro.Errors(0.1))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 50e6
    lower = gain(beam, noise.Zone(-90, 0), hydro.Errors(0.1))
    assert 2 / (1 / upper + 1 / lower) == approx(
        hydro.directivity(beam, errors=hydro.Errors(0.1)), rel=1e-11
    )


def test_a_table_is_linear_in_elevation():
    array, table = line(2, 0.6, "z"), noise.Tabulated([40, -10, 15], [0.5, 1, 3])
    angles, steps = gauss(np.radians([-10, 15, 40]))
    shares = np.interp(np.degrees(angles), [-10, 15, 40], [1, 3, 0.5]) * np.cos(angles) * steps
    expected = np.exp(0.6j * K * np.sin(angles)) @ shares / shares.sum()
    assert coherence(array, FREQUENCY, table)[1, 0] == approx(expected, abs=1e-13)


@pytest.mark.parametrize(
    ("axis", "cosine"),
    [
        ([0, 0, 1], 0.3),
        ([1, 2, 2], 0.5),
        ([0.1, 0, 1], 0),
        ([0, 1, 0], 0.99),
        (direction(14.5), np.cos(0.0122)),
        (direction(0.2, 47), np.cos(0.02)),
    ],
)
def test_an_intensity_that_jumps_on_any_circle(axis, cosine, rng):
    """A cap about any axis is a zone, to an array that is turned with it."""
    axis = np.array(axis) / np.linalg.norm(axis)
    frame = np.linalg.svd([axis])[2][::-1]
    frame[2] = axis
    positions = rng.uniform(-1.5, 1.5, (6, 3))
    found = coherence(Array(positions), FREQUENCY, noise.Custom(lambda u: u @ axis > cosine))
    expected = coherence(
        Array(positions @ frame.T), FREQUENCY, noise.Zone(np.degrees(np.arcsin(cosine)), 90)
    )
    assert_allclose(found, expected, atol=1e-6)


def test_an_intensity_in_a_sector_of_azimuth():
    sector = noise.Custom(lambda u: np.abs(np.arctan2(u[:, 1], u[:, 0]) - 1) < 0.4)
    (angles, steps), (azimuths, turns) = gauss([-np.pi / 2, np.pi / 2], 60), gauss([0.6, 1.4], 40)
    waves = np.exp(1.3j * K * np.outer(np.cos(angles), np.cos(azimuths)))
    expected = (steps * np.cos(angles)) @ waves @ turns / 1.6
    assert coherence(line(2, 1.3), FREQUENCY, sector)[1, 0] == approx(expected, abs=1e-9)


@pytest.mark.long
def test_an_intensity_too_rough_to_follow_warns():
    speckle = noise.Custom(lambda u: np.sin(3000 * u[:, 0]) * np.sin(2000 * u[:, 2]) > 0)
    with pytest.warns(hydro.AccuracyWarning, match="jumps"):
        coherence(line(2, 0.5), FREQUENCY, speckle)


@pytest.mark.parametrize("tilt", [0, 3, 50, 90, 140, 180])
def test_a_tilted_baffle_in_surface_noise(tilt, rng):
    array = grid(4, 3, 0.45, element=hydro.CircularPiston(0.2), baffle=hydro.RigidPlane()).rotated(
        [0, 1, 0], tilt
    )
    normal = np.array(array.baffle.normal)
    beam = Beam(array, FREQUENCY, normal, random_weights(rng, 12))
    # About y, both the baffle and the horizon are meridians.
    (polar, steps), (turns, widths) = gauss([0, np.pi], 60), gauss(np.radians([tilt - 90, 90]), 60)
    units = np.stack(
        np.broadcast_arrays(
            np.outer(np.sin(polar), np.sin(turns)),
            np.cos(polar)[:, None],
            np.outer(np.sin(polar), np.cos(turns)),
        ),
        axis=-1,
    )
    power = (
        (steps * np.sin(polar))
        @ (np.abs(hydro.pattern(beam, units)) ** 2 * units[..., 2])
        @ widths
        / np.pi
    )
    shadowed = (
        pytest.warns(hydro.AccuracyWarning, match="from behind") if tilt > 120 else nullcontext()
    )
    with shadowed:
        assert 1 / gain(beam, SURFACE) == approx(power, rel=1e-9, abs=1e-25)


def test_mixtures_add_powers():
    array, jammer = line(5, 0.4, "z"), noise.PlaneWave(direction(0, 25))
    beam, parts = steer(array, FREQUENCY, direction(0, 10)), [SURFACE, jammer, noise.Uncorrelated()]
    shares = np.array([7.0, 2, 1])
    mixture = sum(share * part for share, part in zip(shares, parts, strict=True))
    assert 1 / gain(beam, mixture) == approx(shares / 10 @ [1 / gain(beam, part) for part in parts])
    assert gain(beam, 2 * (SURFACE + jammer) + SURFACE * 0) == approx(gain(beam, SURFACE + jammer))
    assert pickle.loads(pickle.dumps(mixture)) == mixture != SURFACE
    assert gain(beam, jammer) == approx(abs(hydro.pattern(beam, jammer.direction)) ** -2)


def test_weights_on_fft_spectra_give_the_predicted_gain(rng):
    """Delays in the time domain, so that no sign convention of hydro's goes into the recording."""
    array, toward, sources = (
        Array(rng.uniform(-1, 1, (6, 3))),
        direction(20, 10),
        direction([60, -40], [30, 5]),
    )
    times = np.arange(64) / (8 * FREQUENCY)

    def spectra(unit, phases):
        early = array.positions @ unit / 1500
        record = np.cos(2 * np.pi * FREQUENCY * (times + early[:, None, None]) + phases[:, None])
        return np.fft.rfft(record)[..., 8] / 32

    quarters = np.pi / 2 * np.indices((4, 4)).reshape(2, -1)  # these phases average exactly
    heard = 3**0.5 * spectra(sources[0], quarters[0]) + spectra(sources[1], quarters[1])
    field = 3 * noise.PlaneWave(sources[0]) + noise.PlaneWave(sources[1])
    assert_allclose(coherence(array, FREQUENCY, field), heard @ heard.conj().T / 64, atol=1e-12)
    for beam in (
        steer(array, FREQUENCY, toward),
        hydro.optimal_beam(array, FREQUENCY, toward, field, loading=0.1),
    ):
        signal = np.abs(beam.weights @ spectra(toward, np.zeros(1)))[0] ** 2
        expected = signal / np.mean(np.abs(beam.weights @ heard) ** 2 / 4)
        assert gain(beam, field) == approx(expected, rel=1e-9)
        assert gain(beam, noise.Measured.from_snapshots(heard, reference_power=4)) == approx(
            expected, rel=1e-9
        )


def test_a_measured_matrix_serves_its_own_frequencies():
    array, hertz = line(4, 0.4, "z"), np.array([900.0, 1500.0])
    measured = noise.Measured(37 * coherence(array, hertz, SURFACE), hertz)
    beam = steer(array, hertz[::-1], direction(0, 30))
    assert_allclose(gain(beam, measured), gain(beam, SURFACE), rtol=1e-12)
    with pytest.raises(ValueError, match="not measured at 1000 Hz: the nearest is 900"):
        coherence(array, 1000, measured)
    with pytest.raises(ValueError, match="measured on 4 channels"):
        coherence(line(3, 1), 900, measured)


def test_a_dead_channel_in_a_recording_warns(rng):
    with pytest.warns(hydro.AccuracyWarning, match="row 2 .* dead"):
        noise.Measured.from_snapshots(random_weights(rng, 4, 50) * [[1], [1], [1e-4], [1]])


def test_near_sources(rng):
    array, points, reference = line(4, 0.4), rng.uniform(1, 3, (3, 3)), np.array([0.1, 0.2, 0])
    ranges = np.linalg.norm(points[:, None] - np.vstack([array.positions, reference]), axis=2)
    waves, mixing = np.exp(-1j * K * ranges) / ranges, random_weights(rng, 3, 3)
    beam = steer(array, FREQUENCY, direction(50))
    for powers in (np.array([1.0, 2, 0.5]), mixing @ mixing.conj().T):
        matrix = waves.T @ (np.diag(powers) if powers.ndim == 1 else powers) @ waves.conj()
        expected = 16 * matrix[4, 4] / (beam.weights @ matrix[:4, :4] @ beam.weights.conj())
        assert gain(beam, noise.Sources(points, powers, reference=reference)) == approx(
            expected.real
        )


def test_a_shell_of_sources_equals_its_series():
    positions, radius = np.array([[0.3, 0, 0.4], [-0.6, 0.2, 0]]), 1.2
    r, n = np.linalg.norm(positions, axis=1), np.arange(50)
    hankel = np.hypot(special.spherical_jn(n, K * radius), special.spherical_yn(n, K * radius))
    terms = (
        (2 * n + 1)
        * (K * radius * hankel) ** 2
        * special.spherical_jn(n, K * r[:, None]).prod(axis=0)
    )
    cross = terms @ special.eval_legendre(n, positions[0] @ positions[1] / r.prod())
    own = radius / (2 * r) * np.log((radius + r) / (radius - r))
    assert coherence(Array(positions), FREQUENCY, noise.Shell(radius))[0, 1] == approx(
        cross / own.prod() ** 0.5, abs=1e-10
    )
    assert gain(steer(Array(positions[:1]), FREQUENCY, X), noise.Shell(radius)) == approx(
        1 / own[0], rel=1e-10
    )


def test_a_sheet_equals_a_fine_sum_of_sources():
    corner, sides = np.array([-3, -2, 0.3]), np.array([[7.0, 0, 0], [1, 4, 0]])
    t, steps = gauss(np.linspace(0, 1, 15), 16)
    points = (corner + t[:, None, None] * sides[0] + t[:, None] * sides[1]).reshape(-1, 3)

    def density(at):
        return np.exp(at[:, 0] / 4)

    fine = noise.Sources(points, np.outer(steps, steps).ravel() * density(points))
    beam = steer(line(5, 0.4), FREQUENCY, direction(70))
    assert gain(beam, noise.Sheet(corner, *sides, density)) == approx(gain(beam, fine), rel=1e-8)


def test_a_wide_sheet_of_dipole_density_tends_to_surface_noise():
    sheet = noise.Sheet(
        [-1e6, -1e6, 500],
        [2e6, 0, 0],
        [0, 2e6, 0],
        lambda at: (500 / np.linalg.norm(at, axis=1)) ** 2,
    )
    array = line(3, 0.4, "z")
    assert_allclose(
        coherence(array, FREQUENCY, sheet), coherence(array, FREQUENCY, SURFACE), atol=2e-3
    )


def test_endless_staves_hear_their_cross_section(rng):
    array = hydro.layouts.ring(8, 0.5, element=hydro.Strip(0.2), baffle=hydro.RigidCylinder(0.5))
    beam = Beam(array, FREQUENCY, X, random_weights(rng, 8))
    for field in (noise.Isotropic(), noise.Horizontal(), BELT, noise.Custom(lambda u: 3)):
        assert gain(beam, field) == approx(hydro.directivity(beam), rel=1e-10)
    with pytest.raises(ValueError, match="no intensity in any direction across"):
        gain(beam, SURFACE)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: noise.Surface(0), "m is 0"),
        (lambda: noise.Zone(10, 10), "above low"),
        (lambda: noise.Zone(-100, 10), "low is -100"),
        (lambda: noise.PlaneWave([0, 0, 0]), "direction"),
        (lambda: noise.Custom(1.0), "must be a function"),
        (lambda: noise.Custom(lambda u: u[:, 2]), "intensity is -.*not negative"),
        (lambda: noise.Custom(lambda u: u), "one value for each"),
        (lambda: noise.Custom(lambda u: np.nan), "intensity is nan"),
        (lambda: noise.Custom(lambda u: 0), "no intensity"),
        (lambda: noise.Tabulated([0, 10], [1, -1]), r"intensities\[1\] is -1"),
        (lambda: noise.Tabulated([0, 0], [1, 1]), "twice"),
        (lambda: noise.Tabulated([0, 10], [0, 0]), "all zero"),
        (lambda: noise.Measured([[1, 1j], [1j, 1]]), "Hermitian"),
        (lambda: noise.Measured([[1, 2], [2, 1]]), "semidefinite"),
        (lambda: noise.Measured(np.ones((2, 3))), "shape"),
        (lambda: noise.Sources([0, 0, 0]), "reference lies on a source"),
        (lambda: noise.Sources([0.25, 0, 0]), "cannot be heard.*element 1"),
        (lambda: noise.Sources([1, 1, 1], -1), "powers is -1"),
        (lambda: noise.Sheet([1, 1, 1], X, X), "no area"),
        (lambda: noise.Sheet([-1, -1, 0], [2, 0, 0], [0, 2, 0]), "too large for its distance"),
        (lambda: noise.Shell(0.25), "too large for its distance"),
        (lambda: -1 * SURFACE, "power of a noise is -1"),
        (lambda: 0 * SURFACE, "total power of 0"),
        (lambda: noise.Surface, "must be an object"),
    ],
)
def test_bad_noise(make, message):
    with pytest.raises(ValueError, match=message):
        array_gain_db(steer(line(2, 0.5), FREQUENCY, X), make())
