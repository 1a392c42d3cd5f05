"""One suite for every radiator. A new model adds its cases to a table here, or in suite/."""

import pickle
import runpy
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import (
    FREQUENCY,
    RHO_C,
    K,
    gauss,
    long_quadrature,
    random_directions,
    random_weights,
    sphere_quadrature,
    unscattered,
)
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from scipy.spatial.transform import Rotation

import hydro
from hydro import (
    Array,
    CircularPiston,
    EllipticPiston,
    LineElement,
    Point,
    PulsatingSphere,
    RectangularPiston,
    RigidCylinder,
    RigidPlane,
    RigidSphere,
    direction,
)

pytestmark = unscattered


class MatrixRadiator(hydro.Radiator):
    """A user's own: cardioids facing +z, which give nothing but a far-field matrix."""

    def __init__(self, positions, frequency, wrap):
        self.positions, self.frequency, self.medium = positions, frequency, hydro.Medium()
        self._wrap = wrap

    def far_field(self, directions):
        phases = self.medium.wavenumber(self.frequency) * directions @ self.positions.T
        return self._wrap((1 + directions[:, 2:]) * np.exp(1j * phases))


@dataclass
class OwnAntenna:
    positions: np.ndarray
    wrap: object = np.asarray

    def at(self, frequency):
        return MatrixRadiator(self.positions, frequency, self.wrap)


WIDEST = hydro.build_info()["simd"]
X, Z = [1, 0, 0], [0, 0, 1]
FLAT = np.array([[0, 0, 0], [0.4, 0, 0], [0.1, 0.5, 0], [-0.7, 0.3, 0], [1.5, -0.6, 0]])
RAISED = FLAT + np.outer([0.1, 0.5, 0.25, 0.9, 0.3], [0, 0, 1])


OUTWARD = direction([0, 30, 100, 200, 0], [0, 0, 40, -30, 90])
AROUND = 0.5 * direction([0, 30, 0, 170, 50]) + np.outer([0, 0, 0.3, 0.1, -0.5], [0, 0, 1])
UNLIKE = [
    CircularPiston(0.25),
    RectangularPiston(0.3, 0.2),
    EllipticPiston(0.5, 0.2),
    RectangularPiston(0.5, 0.1),
    RectangularPiston(0.3, 0.2),
]
CAPS = [CircularPiston(0.7 * np.radians(degrees)) for degrees in (10, 20, 10, 40, 5)]
PATCHES = [RectangularPiston(np.pi / 12, 0.3)] * 3 + [
    RectangularPiston(0.6, 0.1),
    RectangularPiston(np.pi, 0.25),
]
PATTERNS = [hydro.Cardioid(), hydro.Dipole(), hydro.Cardioid(), hydro.Dipole(), hydro.Dipole()]


ACROSS = direction(np.linspace(80, 100, 7), np.arange(7) * 10)


def _skewed(units):
    return np.exp(1j * units[:, 0]) * (2 + units[:, 1] * units[:, 2])


def _tilted(array):
    return array.rotated([1, 2, 0.5], 70).moved([0.3, -0.2, 0.4])


def _antennas(length):
    """Give those with an impedance, those with only a near field, and the rest.

    The last three of the five elements are spread over `length` along one axis.
    """
    spread = np.array([0, 0, 0.26, -0.5, 0.5]) * length
    flat, raised, around = (
        FLAT + np.outer(spread, X),
        RAISED + np.outer(spread, X),
        AROUND + np.outer(spread, Z),
    )
    turns, tubes = (
        direction([0, 0, 25, 90, -50]),
        [LineElement(0.4, 0.01)] * 4 + [LineElement(1, 0.02)],
    )
    soft = hydro.SoftPlane((0, 0, -1))
    with_impedance = {
        "spheres": Array(raised, PulsatingSphere(0.08)),
        "spheres off a plane": _tilted(Array(raised, PulsatingSphere(0.1), RigidPlane())),
        "spheres under a soft plane": Array(-raised, PulsatingSphere(0.1), soft),
        "touching pistons": Array(flat, CircularPiston(0.2), RigidPlane()),
        "rectangles": _tilted(Array(flat, RectangularPiston(0.4, 0.3), RigidPlane())),
        "unlike pistons": Array(flat, UNLIKE, RigidPlane(), width_axes=turns),
        "patches and a ring": Array(around, PATCHES, RigidCylinder(0.5)),
        "line elements": _tilted(Array(raised * [1, 1, 0], tubes)),
        "tilted pistons": _tilted(Array(flat, CircularPiston(0.05), RigidPlane())),
    }
    with_near_field = {
        "points": Array(raised),
        "points on a cylinder": Array(around, Point(), RigidCylinder(0.5)),
        "cardioids and dipoles": Array(raised, PATTERNS, normals=OUTWARD),
        "own pattern": Array(
            raised, hydro.CustomPattern(_skewed), normals=Z if length else OUTWARD
        ),
        "cosines": Array(raised, hydro.CosinePower(2), normals=Z),
        "visible part": Array(flat, UNLIKE[1], hydro.ConvexBody("visible"), normals=Z),
        "points in a plane": _tilted(Array(flat, Point(), RigidPlane())),
        "points off a plane": Array(raised - [0, 0, 0.1], Point(), RigidPlane()),
    }
    others = {
        "pistons on an impedance": _tilted(Array(flat, UNLIKE, hydro.ImpedancePlane(3e6 - 1e6j))),
        "points off an impedance": Array(raised, Point(), hydro.ImpedancePlane(1e6 + 1e6j)),
        "own matrix": OwnAntenna(raised),
        "own operator": OwnAntenna(raised, aslinearoperator),
    }
    return with_impedance, with_near_field, others


def _both_sizes(small, large):
    """`make test` takes a few of the long antennas, and `make long` takes all."""
    quick = ("touching pistons", "cardioids and dipoles")
    return [pytest.param(antenna, id=name) for name, antenna in small.items()] + [
        pytest.param(antenna, id=f"long {name}", marks=[] if name in quick else pytest.mark.long)
        for name, antenna in large.items()
    ]


SMALL, LARGE = list(_antennas(0)), _antennas(500)
SMALL[0]["caps"] = Array(0.7 * OUTWARD, CAPS, RigidSphere(0.7))
SMALL[1]["points on a sphere"] = Array(0.7 * OUTWARD, Point(), RigidSphere(0.7))
TURN = Rotation.from_rotvec([0.4, -0.9, 0.3])
TWICE = np.vstack([RAISED, RAISED + np.array([0.15, 0.2, 0.2])])
PAIRS, GAINS = [0, 1, 2, 3, 4] * 2, np.linspace(0.5, 1.5, 10)
FLOOR, SEA = RigidPlane(point=(0, 0, -0.3)), hydro.SoftPlane((0, 0, -1), (0, 0, 1.5))
TRANSDUCER = hydro.VanDyke(4, 3, 3e8, 2e5, 1e-8)


def _delayed(hertz):
    return GAINS * 1j ** (hertz / 900 * GAINS)


SMALL[0] |= {
    "grouped spheres": hydro.grouped(Array(TWICE, PulsatingSphere(0.03)), PAIRS, GAINS),
    "placed pistons": hydro.placed(SMALL[0]["touching pistons"], TURN, (1, -0.5, 0.3)),
    "placed caps": hydro.placed(SMALL[0]["caps"], TURN, (0.2, 0.1, -0.6)),
    "placed spheres beside": hydro.beside(hydro.placed(SMALL[0]["spheres"], offset=(1, 0, 0)), SEA),
    "tubes beside": hydro.beside(Array(RAISED, LineElement(0.3, 0.01)), FLOOR),
}
SMALL[1] |= {
    "grouped by frequency": hydro.grouped(Array(TWICE), PAIRS, _delayed),
    "cardioids beside": hydro.beside(SMALL[1]["cardioids and dipoles"], SEA),
    "wired": hydro.WiredArray(SMALL[0]["touching pistons"], TRANSDUCER),
}
SMALL[2]["own beside"] = hydro.beside(OwnAntenna(RAISED), FLOOR)
SMALL[1]["kirchhoff"] = Array(OUTWARD, UNLIKE, hydro.ConvexBody("kirchhoff"), normals=OUTWARD)
WITH_IMPEDANCE = _both_sizes(SMALL[0], LARGE[0])
WITH_NEAR_FIELD = WITH_IMPEDANCE + _both_sizes(SMALL[1], LARGE[1])
ANTENNAS = WITH_NEAR_FIELD + _both_sizes(SMALL[2], LARGE[2])
# A noise takes seconds on any long antenna.
FOR_NOISE = [
    case._replace(marks=[pytest.mark.long]) if case.id.startswith("long ") else case
    for case in ANTENNAS
]


def each(antennas):
    return pytest.mark.parametrize("antenna", antennas)


def front(antenna):
    normal = antenna.at(FREQUENCY).baffle_normal
    return np.array(Z, dtype=float) if normal is None else normal


def wavelengths(antenna):
    return antenna.at(FREQUENCY).size


def rounding(antenna, small):
    """The tolerance of a small antenna, or more as rounding grows with the phases."""
    return small * max(1, wavelengths(antenna) / 10)


def quadrature(antenna):
    if wavelengths(antenna) < 10:
        return sphere_quadrature(front(antenna))
    if isinstance(getattr(antenna, "baffle", None), RigidCylinder):
        return long_quadrature(Z, X, 500)
    axis, normal = antenna.positions[4] - antenna.positions[3], front(antenna)
    tilted = abs(axis @ normal) > 5  # in free water, where any plane will do
    return long_quadrature(axis, np.cross(axis, normal) if tilted else normal, 500)


@each(ANTENNAS)
def test_follows_the_protocol(antenna):
    radiator = antenna.at(FREQUENCY)
    assert isinstance(radiator, hydro.Radiator)
    assert radiator.frequency == FREQUENCY
    offsets, outline = radiator.positions - radiator.origin, radiator.outline - radiator.origin
    units = random_directions(np.random.default_rng(0), 200).T
    assert np.all((outline @ units).max(axis=0) >= (offsets @ units).max(axis=0) - 1e-12)


@each(WITH_IMPEDANCE)
def test_impedance_is_symmetric_and_its_real_part_is_the_resistance(antenna):
    matrix = hydro.impedance_matrix(antenna, FREQUENCY)
    assert_array_equal(matrix, matrix.T)
    resistance = np.asarray(antenna.at(FREQUENCY).resistance())
    assert_allclose(matrix.real, resistance, rtol=0, atol=1e-10 * matrix.real.max())
    assert np.all(matrix.diagonal().imag > 0)


@each(ANTENNAS)
@pytest.mark.parametrize("frequency", [0.01, 15.0, FREQUENCY])
def test_resistance_is_positive_semidefinite(antenna, frequency):
    eigenvalues = np.linalg.eigvalsh(np.asarray(antenna.at(frequency).resistance()))
    assert eigenvalues[0] > -1e-14 * eigenvalues[-1]


@each(ANTENNAS)
def test_power_and_directivity_equal_the_far_field_integral(antenna, rng, each_simd_level):
    if wavelengths(antenna) > 10 and each_simd_level != WIDEST:
        pytest.skip("one instruction set is enough for a long antenna")
    weights, toward = random_weights(rng, 3, 5), front(antenna) + 0.3
    beam = hydro.Beam(antenna, FREQUENCY, toward, weights)
    directions, solid_angles = quadrature(antenna)
    integral = np.abs(hydro.far_field(beam, directions)) ** 2 @ solid_angles
    power = hydro.radiated_power(antenna, FREQUENCY, weights)
    assert_allclose(power, integral / (2 * RHO_C), rtol=rounding(antenna, 1e-12))
    expected = 4 * np.pi * np.abs(hydro.far_field(beam, toward)) ** 2 / integral
    assert_allclose(hydro.directivity(beam), expected, rtol=rounding(antenna, 1e-12))


@each(FOR_NOISE)
def test_gain_in_isotropic_noise_is_the_directivity(antenna, rng):
    beam = hydro.Beam(antenna, FREQUENCY, front(antenna) + 0.3, random_weights(rng, 2, 5))
    index = hydro.directivity_index(beam)
    assert_allclose(hydro.array_gain_db(beam, hydro.noise.Isotropic()), index, atol=1e-10)
    zones = 0.75 * hydro.noise.Zone(-90, 30) + 0.25 * hydro.noise.Zone(30, 90)
    with warnings.catch_warnings():  # one of the two zones may lie behind a baffle
        warnings.filterwarnings("ignore", ".* arrives from behind")
        assert_allclose(hydro.array_gain_db(beam, zones), index, atol=1e-6)


@each(FOR_NOISE)
def test_optimal_weights_equal_the_loaded_solve_with_an_interferer(antenna):
    toward, jammer = front(antenna) + 0.3, front(antenna) + np.array([0.1, -0.5, 0.2])
    field = hydro.noise.Isotropic() + 5 * hydro.noise.PlaneWave(jammer)
    directions, solid_angles = quadrature(antenna)
    heard, jammed = (hydro.response(antenna, FREQUENCY, units) for units in (directions, jammer))
    matrix = heard.T * solid_angles / (4 * np.pi) @ heard.conj() + 5 * np.outer(
        jammed, jammed.conj()
    )
    matrix += 0.01 * np.diag(matrix.diagonal())
    ahead = hydro.response(antenna, FREQUENCY, toward)
    expected = np.linalg.solve(matrix, ahead).conj()
    beam = hydro.optimal_beam(antenna, FREQUENCY, toward, field, loading=0.01)
    assert_allclose(beam.weights, expected / (ahead @ expected), rtol=1e-7)
    assert_allclose(
        hydro.far_field(beam, toward), 1j * K * RHO_C / (4 * np.pi), rtol=rounding(antenna, 1e-12)
    )

    ratio = 1 + 0.01 * np.sum(np.abs(ahead * beam.weights) ** 2)
    ratio /= (beam.weights @ matrix @ beam.weights.conj()).real / 6
    assert_allclose(
        hydro.array_gain_db(beam, field, hydro.Errors(0.1)), 10 * np.log10(ratio), atol=1e-6
    )


@each(ANTENNAS)
def test_a_trial_equals_the_beam_that_it_draws(antenna):
    toward, errors = front(antenna) + 0.3, hydro.Errors(0.1, 8, law="uniform")
    beam = hydro.steer(antenna, FREQUENCY, toward, phase="matched")
    trials = hydro.monte_carlo(beam, errors, 2, seed=5, plane="vertical")
    built = hydro.Beam(
        antenna, FREQUENCY, toward, beam.weights * next(errors._draws(5, 2, 5, 2))[1]
    )
    found = hydro.lobes(built, "vertical")
    assert_allclose(trials.directivity_index, hydro.directivity_index(built), atol=1e-7)
    assert_allclose(trials.sidelobe_db, found.sidelobe_db, atol=0.01)
    assert_allclose(trials.width, found.width, rtol=1e-3)


@each(ANTENNAS)
def test_band_pattern_equals_a_fine_sum_over_frequency(antenna, rng):
    toward, units = front(antenna) + 0.3, random_directions(rng, 5)
    edges = [400, 1000, 2000] if wavelengths(antenna) < 10 else [1490, 1500, 1510]
    hertz, steps = gauss(edges, 32)
    fields = hydro.far_field(hydro.steer(antenna, hertz, toward), np.vstack([toward, units]))
    powers = steps / hertz**2 @ np.abs(fields) ** 2
    assert_allclose(
        hydro.band_pattern(antenna, edges[::2], toward, units),
        np.sqrt(powers[1:] / powers[0]),
        atol=1e-8,
    )


@each(WITH_NEAR_FIELD)
def test_near_field_tends_to_the_far_field(antenna, rng):
    beam = hydro.Beam(antenna, FREQUENCY, front(antenna), random_weights(rng, 5))
    units = random_directions(rng, 6)
    units *= np.sign(units @ front(antenna))[:, None]
    far = hydro.far_field(beam, units)
    fresnel = 20 if wavelengths(antenna) < 10 else 2.5e5  # k times half the squared radius, or so
    for r in (15 * fresnel, 150 * fresnel):
        if r > 3e4 and isinstance(antenna.baffle, RigidCylinder):
            with pytest.raises(ValueError, match="use far_field there"):
                hydro.near_field(beam, r * units)
            continue
        near = hydro.near_field(beam, r * units) * r * np.exp(1j * K * r)
        assert np.abs(near - far).max() < fresnel / r * np.abs(far).max()


@each(WITH_NEAR_FIELD)
def test_each_operator_equals_its_matrix(antenna, rng):
    radiator, weights = antenna.at(FREQUENCY), random_weights(rng, 5, 2)
    operators = [
        radiator.far_field(random_directions(rng, 40)),
        radiator.near_field(3 * front(antenna) + 2 * ACROSS @ np.linalg.svd([front(antenna)])[2]),
        radiator.resistance(),
    ]
    if any(antenna is case.values[0] for case in WITH_IMPEDANCE):
        operators.append(radiator.impedance())
    for operator in operators:
        expected = np.asarray(operator) @ weights
        tolerance = rounding(antenna, 1e-13) * np.abs(expected).max()
        assert_allclose(operator @ weights, expected, rtol=0, atol=tolerance)
        assert_allclose(operator @ weights[:, 0], expected[:, 0], rtol=0, atol=tolerance)


@each(ANTENNAS)
def test_matched_steering_adds_every_element_in_phase(antenna):
    toward = front(antenna) + 0.3
    singles = hydro.far_field(hydro.Beam(antenna, FREQUENCY, toward, np.eye(5)), toward)
    beam = hydro.steer(antenna, FREQUENCY, toward, phase="matched")
    assert_allclose(
        hydro.far_field(beam, toward), np.abs(singles).sum(), rtol=rounding(antenna, 1e-13)
    )


@each(ANTENNAS)
def test_stacks_equal_their_members(antenna, rng):
    frequencies = np.array([2000.0, 700.0, 2000.0])[:, None]
    toward = front(antenna) + 0.3 * random_directions(rng, 2)
    shading, units = rng.uniform(0.5, 1, (3, 1, 5)), random_directions(rng, 24).reshape(4, 6, 3)
    stack = hydro.steer(antenna, frequencies, toward, shading)
    analyses = [
        lambda beam: beam.weights,
        lambda beam: hydro.far_field(beam, units),
        lambda beam: hydro.pattern(beam, units),
        lambda beam: hydro.lobes(beam).sidelobe_db,
        hydro.directivity_index,
    ]
    for analysis in analyses:
        results = analysis(stack)
        for i, j in np.ndindex(3, 2):
            single = analysis(hydro.steer(antenna, frequencies[i, 0], toward[j], shading[i, 0]))
            assert_allclose(results[i, j], single, rtol=rounding(antenna, 1e-11))


@each(ANTENNAS)
def test_beams_survive_pickling(antenna):
    beam = hydro.steer(antenna, [900.0, FREQUENCY], front(antenna), lambda r: 2 + r[:, 0])
    expected = hydro.directivity(beam)
    copy = pickle.loads(pickle.dumps(beam))
    assert_array_equal(hydro.directivity(copy), expected)
    assert_array_equal(copy.weights, beam.weights)
    assert not copy.weights.flags.writeable
    assert not copy.toward.flags.writeable


# Antennas whose ports, dimensions or accuracy differ from those above. Each has a shading, and the
# accuracy to which its laws hold.
def taper(places):
    return 1.5 + np.cos(2 * places[:, 0] + places[:, 1])


def feed(angles):
    return np.maximum(np.cos(np.radians(angles)), 0)


ap, BALL = hydro.apertures, hydro.hulls.sphere(0.15, segments=16)
DISH = ap.Paraboloid(1.2, 60, feed)
WALL = RigidPlane(X, (0, 0, 0))
UPRIGHT = Array(FLAT[:, [2, 0, 1]], CircularPiston(0.1), WALL)
ROUND = np.outer([-1, 0, 0.5], X)
HALVES = (BALL.vertices[BALL.faces].mean(axis=1)[:, 2] > 0).astype(int)
UNLIKE_THE_REST = {
    "hull": (Array(0.15 * OUTWARD[1:], CircularPiston(0.03), BALL), 1.0, 1e-6),
    "body": (hydro.Body(BALL.vertices, BALL.faces, HALVES), [1, 2j], 1e-6),
    "strips": (Array(ROUND, hydro.Strip(0.3), RigidPlane(), width_axes=X), taper, 1e-9),
    "staves": (
        Array(0.5 * direction([0, 40, 170]), hydro.Strip(0.2), RigidCylinder(0.5)),
        taper,
        1e-9,
    ),
    "segment": (ap.Segment(2.0), taper, 1e-9),
    "disc": (ap.Disc(0.7), taper, 1e-9),
    "cap": (ap.Cap(0.5, 50), taper, 1e-9),
    "screened ring": (ap.Screened(ap.Ring(0.5), FLOOR), taper, 1e-9),
    "horn": (ap.Horn(0.4, 90), taper, 1e-9),
    "reflector": (DISH, 1.0, 1e-6),
    "placed disc": (hydro.placed(ap.Disc(0.7), TURN, (1, 2, 0.5)), taper, 1e-9),
    "placed segment beside": (hydro.beside(hydro.placed(ap.Segment(1.0), TURN), SEA), taper, 1e-9),
    "wall beside": (hydro.beside(UPRIGHT, SEA), taper, 1e-7),
    "cylinder beside": (hydro.beside(SMALL[0]["patches and a ring"], SEA), taper, 1e-7),
    "wired staves beside": (
        hydro.beside(hydro.WiredArray(UPRIGHT, TRANSDUCER, hydro.Wiring([0, 0, 1, 1, 2])), SEA),
        taper,
        1e-7,
    ),
}
for _path in sorted(Path(__file__).with_name("suite").glob("*.py")):
    UNLIKE_THE_REST |= runpy.run_path(str(_path))["CASES"]
EVERY = pytest.mark.parametrize(
    ("antenna", "shading", "tolerance"),
    [pytest.param(one, taper, 1e-9, id=name) for table in SMALL for name, one in table.items()]
    + [pytest.param(*case, id=name) for name, case in UNLIKE_THE_REST.items()],
)


class Forwarding:
    """Shows only the public members of a radiator, and is no subclass."""

    def __init__(self, inner):
        self._inner = inner

    def __getattr__(self, name):
        if name.startswith("_") or name not in {
            *dir(hydro.Radiator),
            *hydro.Radiator.__annotations__,
        }:
            raise AttributeError(name)
        return getattr(self._inner, name)


@dataclass
class Wrapped:
    inner: object

    def at(self, frequency):
        return Forwarding(self.inner.at(frequency))


def aim(antenna):
    """Give a direction in which the antenna can form a beam, and some in its water round that."""
    radiator = antenna.at(FREQUENCY)
    ahead = np.array(X, dtype=float) if radiator.baffle_normal is None else radiator.baffle_normal
    if len(radiator.edge_normals) == 2 and radiator.baffle_normal is not None:
        ahead = np.array([0.8, 0, -0.6])
    units = ahead + 0.25 * random_directions(np.random.default_rng(3), 4)
    if (axis := radiator.endless_axis) is not None:
        units -= np.outer(units @ axis, axis)
    units /= np.linalg.norm(units, axis=1, keepdims=True)
    return (ahead if radiator.spillover else units[0]), units


def has_window(antenna):
    return any(np.array_equal(one, "window") for one in antenna.at(FREQUENCY).baffle_surfaces())


def outcome(analysis, *arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = np.asarray(analysis(*arguments))
        except ValueError:
            result = None
    return result, {str(each.message)[:30] for each in caught}


@EVERY
def test_a_wrapper_that_forwards_the_public_members_changes_nothing(antenna, shading, tolerance):
    toward, units = aim(antenna)
    analyses = {
        "field": lambda _, beam: hydro.far_field(beam, units),
        "near field": lambda _, beam: hydro.near_field(beam, 4 * units),
        "directivity": lambda _, beam: hydro.directivity(beam),
        "zone": lambda _, beam: hydro.array_gain_db(beam, hydro.noise.Zone(-30, 30)),
        "self-noise": lambda _, beam: hydro.white_noise_gain_db(beam),
        "width": lambda _, beam: hydro.lobes(beam, units[1]).width,
        "impedance": lambda one, _: hydro.impedance_matrix(one, FREQUENCY),
        "far zone": lambda one, _: hydro.far_zone_distance(one, FREQUENCY),
        "slow wave": lambda one, _: hydro.slow_wave_beam(one, FREQUENCY, toward).weights,
        "drive": lambda one, _: hydro.drive(one, TRANSDUCER, FREQUENCY, 1).margins(3).headroom_db,
        "stack": lambda one, _: hydro.directivity(
            hydro.steer(one, [1450, FREQUENCY], toward, shading)
        ),
    }
    cases = [
        (one, hydro.steer(one, FREQUENCY, toward, shading)) for one in (antenna, Wrapped(antenna))
    ]
    for name, analysis in analyses.items():
        (plain, warned), (wrapped, also_warned) = (outcome(analysis, *case) for case in cases)
        assert (plain is None, warned) == (wrapped is None, also_warned), name
        if plain is not None:
            assert_allclose(wrapped, plain, rtol=1e-10, err_msg=name)


@pytest.mark.parametrize(
    ("antenna", "shading", "tolerance"), UNLIKE_THE_REST.values(), ids=UNLIKE_THE_REST
)
def test_power_balances(antenna, shading, tolerance):
    toward, _ = aim(antenna)
    beam, radiator = hydro.steer(antenna, FREQUENCY, toward, shading), antenna.at(FREQUENCY)
    index = hydro.directivity_index(beam)
    assert_allclose(hydro.array_gain_db(beam, hydro.noise.Zone(-90, 90)), index, atol=1e-5)
    if radiator.endless_axis is not None:
        angles, shares = gauss(np.linspace(-180, 180, 9), 40)
        units = direction(angles) if radiator.endless_axis[2] else direction(angles)[:, [0, 2, 1]]
    elif len(radiator.edge_normals) == 2:  # about y, both planes are meridians
        (polar, steps), (turns, widths) = gauss([0, np.pi], 80), gauss([-90, 0], 60)
        units = np.sin(polar)[:, None, None] * direction(0, turns) + np.cos(polar)[
            :, None, None
        ] * [0, 1, 0]
        units, shares = (
            units.reshape(-1, 3),
            np.outer(steps * np.sin(polar), np.radians(widths)).ravel() * 90 / np.pi,
        )
    else:
        units, shares = sphere_quadrature(front(antenna))
        shares = shares * 90 / np.pi
    mean = np.abs(hydro.pattern(beam, units)) ** 2 @ shares / 360
    if not radiator.spillover:
        assert_allclose(hydro.directivity(beam), 1 / mean, rtol=tolerance)
    if (matrix := outcome(hydro.impedance_matrix, antenna, FREQUENCY)[0]) is not None:
        assert_array_equal(matrix, matrix.T)
        resistance = np.asarray(radiator.resistance())
        slack = tolerance * matrix.real.max()
        if radiator.absorbs:
            assert np.linalg.eigvalsh(matrix.real - resistance)[0] > -slack
        else:
            assert_allclose(matrix.real, resistance.real, atol=slack)
        assert np.linalg.eigvalsh(matrix.real)[0] > -slack


@pytest.mark.parametrize(
    ("antenna", "shading", "tolerance"), UNLIKE_THE_REST.values(), ids=UNLIKE_THE_REST
)
def test_a_pickled_stack_of_the_rest_equals_its_members(antenna, shading, tolerance):
    (toward, units), frequencies = aim(antenna), [FREQUENCY, 1200.0]
    stack = pickle.loads(pickle.dumps(hydro.steer(antenna, frequencies, toward, shading)))
    for fields, frequency in zip(hydro.far_field(stack, units), frequencies, strict=True):
        single = hydro.far_field(hydro.steer(antenna, frequency, toward, shading), units)
        assert_allclose(fields, single, atol=tolerance * np.abs(single).max())


@pytest.mark.parametrize(
    ("antenna", "shading", "tolerance"), UNLIKE_THE_REST.values(), ids=UNLIKE_THE_REST
)
def test_near_field_of_the_rest_tends_to_the_far_field(antenna, shading, tolerance):
    toward, units = aim(antenna)
    beam, r = hydro.steer(antenna, FREQUENCY, toward, shading), 5000
    spreading = r if antenna.at(FREQUENCY).endless_axis is None else np.sqrt(r)
    if has_window(antenna):
        with pytest.raises(ValueError, match="no near field beyond the window"):
            hydro.near_field(beam, r * units)
        units = -units
    far = hydro.far_field(beam, units)
    near = hydro.near_field(beam, r * units) * spreading * np.exp(1j * K * r)
    assert np.abs(near - far).max() < 0.01 * np.abs(far).max()


@EVERY
def test_operators_are_scipys_and_have_adjoints(antenna, shading, tolerance, rng):
    radiator, units = antenna.at(FREQUENCY), aim(antenna)[1]
    questions = [lambda: radiator.far_field(units), lambda: radiator.near_field(4 * units)]
    for question in [*questions, radiator.resistance, radiator.port_resistance, radiator.impedance]:
        try:
            given = question()
        except ValueError:
            continue
        assert isinstance(given, np.ndarray | LinearOperator)
        operator = aslinearoperator(given)
        x, y = random_weights(rng, operator.shape[1]), random_weights(rng, operator.shape[0])
        forward = operator.matvec(x)
        scale = np.linalg.norm(forward) * np.linalg.norm(y)
        assert abs(np.vdot(y, forward) - np.vdot(operator.H @ y, x)) < 1e-10 * scale
        assert_allclose(operator.rmatvec(y), operator.H @ y)


@EVERY
def test_outlines_and_water_agree(antenna, shading, tolerance):
    radiator, units = antenna.at(FREQUENCY), aim(antenna)[1]
    assert radiator.in_water(4 * units).all()
    for faces, ports in radiator.face_outlines():
        assert faces.shape[::2] == (len(ports), 3)
        assert set(ports) in ({-1}, set(range(len(radiator.positions))))
        if len(ports) == len(radiator.positions) and ports.min() >= 0:
            assert_array_equal(ports, np.arange(len(ports)))
        if not radiator.spillover:
            extent = np.ptp(radiator.outline, axis=0) + 0.2 * radiator.size
            assert np.all(np.ptp(faces.reshape(-1, 3), axis=0) <= extent + 1e-9)
    if radiator.baffle_outlines() and radiator.baffle_normal is not None:
        assert radiator.in_water(-9 * radiator.baffle_normal[None])[0] == has_window(antenna)


@EVERY
def test_faces_share_their_ports_areas(antenna, shading, tolerance):
    radiator = antenna.at(FREQUENCY)
    ports = np.concatenate([own for _, own in radiator.face_outlines()])
    if radiator.continuous or ports.min() < 0:
        with pytest.raises(ValueError, match="aperture"):
            radiator.face_strengths()
        return
    strengths = radiator.face_strengths().toarray()
    assert strengths.shape == (len(ports), len(radiator.positions))
    if np.count_nonzero(strengths, axis=1).max() == 1:  # Coupled channels move other faces too.
        assert_allclose(np.abs(strengths).sum(axis=0), radiator.port_areas, rtol=0.03)


class Segment:
    """A continuous line, whose ports are quadrature nodes and change with frequency."""

    def at(self, frequency):
        nodes, lengths = np.polynomial.legendre.leggauss(20 + int(frequency / 100))
        radiator = MatrixRadiator(np.outer(2.5 * nodes, [1, 0, 0]), frequency, None)
        k = radiator.medium.wavenumber(frequency)
        radiator.far_field = lambda units: np.exp(1j * k * units @ radiator.positions.T) * lengths
        return radiator


def test_a_continuous_aperture_fits_the_protocol():
    beam = hydro.steer(Segment(), [300.0, FREQUENCY], [0, 1, 0], lambda r: np.ones(len(r)))
    assert_allclose(hydro.directivity(beam), [2.2152728287, 10.2064109616], rtol=1e-10)
    assert_allclose(hydro.lobes(beam).sidelobe_db[1], -13.2615, atol=1e-4)
    assert 10 < hydro.band_lobes(Segment(), (750, 1500), [0, 1, 0]).width < 20
    with pytest.raises(ValueError, match="ports change with frequency"):
        _ = beam.weights


def test_an_unresolved_edge_in_an_own_far_field_warns():
    antenna = OwnAntenna(RAISED, lambda fields: fields * (np.abs(fields[:, :1]) > 1.3))
    with pytest.warns(hydro.AccuracyWarning, match="converged only"):
        hydro.directivity(hydro.steer(antenna, FREQUENCY, [0, 0, 1]))


@pytest.mark.parametrize(
    ("wrap", "message"),
    [(np.transpose, "operator of shape"), (lambda fields: fields * np.nan, "must be finite")],
)
def test_a_faulty_own_radiator_is_reported(wrap, message):
    with pytest.raises(ValueError, match=message):
        hydro.far_field(hydro.steer(OwnAntenna(RAISED, wrap), FREQUENCY, [0, 0, 1]), np.eye(3))


def test_a_question_without_an_answer_says_so():
    with pytest.raises(ValueError, match="MatrixRadiator has no impedance"):
        hydro.impedance_matrix(OwnAntenna(RAISED), FREQUENCY)
    with pytest.raises(ValueError, match="Point has no impedance"):
        hydro.impedance_matrix(Array(RAISED), FREQUENCY)
