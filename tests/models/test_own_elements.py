"""Elements that a user writes, that depend on frequency, or that share an array with points."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx
from reference import FREQUENCY, random_directions, random_weights

import hydro
from hydro import Array, Beam, CustomPattern, Dipole, Point, TabulatedPattern

ORIGIN, UP = [0, 0, 0], [0, 0, 1]
ANGLES = np.arange(0, 181, 5.0)


class FirstOrder(hydro.PatternElement):
    degree, axisymmetric, varies_with_frequency = 1, True, False

    def __init__(self, share):
        self.share = share

    def pattern(self, directions, frequency):
        return 1 - self.share + self.share * directions[:, 2]


class Widening(hydro.PatternElement):
    def pattern(self, directions, frequency):
        return widening(directions, frequency)


def widening(directions, frequency):
    return 1 + frequency / 1000 * directions[:, 2]


def widening_table():
    hertz = np.array([1000.0, 1400, 3000])
    return TabulatedPattern(ANGLES, 1 + np.outer(hertz / 1000, np.cos(np.radians(ANGLES))), hertz)


def alone(element, frequency=FREQUENCY):
    return hydro.directivity(Beam(Array([ORIGIN], element, normals=UP), frequency, UP, 1))


def test_a_vector_sensor_gains_at_most_four():
    sensor = Array([ORIGIN] * 4, [Point()] + [Dipole()] * 3, normals=[UP, *np.eye(3)])
    noise, toward = hydro.noise.Isotropic(), hydro.direction(40, 25)
    assert_allclose(hydro.coherence(sensor, FREQUENCY, noise), np.eye(4), atol=1e-14)
    assert_allclose(hydro.response(sensor, FREQUENCY, toward), [1, *toward], atol=1e-14)
    assert hydro.directivity(Beam(sensor, FREQUENCY, toward, [1, *3 * toward])) == approx(4, 1e-12)


def test_points_without_normals_join_dipoles():
    joined = Array([ORIGIN]).joined(Array([ORIGIN] * 3, Dipole(), normals=np.eye(3)))
    toward = hydro.direction(40, 25)
    assert_allclose(hydro.response(joined, FREQUENCY, toward), [1, *toward], atol=1e-14)


@pytest.mark.parametrize("other", [Dipole(), hydro.CosinePower(0.5), widening_table()])
def test_points_among_patterns_are_still_points(other, rng):
    places, weights = rng.normal(size=(4, 3)), random_weights(rng, 3)
    mixed = Array(places, [Point()] * 3 + [other], normals=random_directions(rng, 4))
    beams = (
        Beam(mixed, FREQUENCY, UP, [*weights, 0]),
        Beam(Array(places[:3]), FREQUENCY, UP, weights),
    )
    for analysis in (hydro.directivity, lambda beam: hydro.near_field(beam, [5, 1, 2])):
        assert analysis(beams[0]) == approx(analysis(beams[1]), rel=1e-10)


def test_instances_of_a_subclass_stay_apart(rng):
    places, normals = rng.normal(size=(3, 3)), random_directions(rng, 3)
    own = Array(places, [FirstOrder(share) for share in (0, 0.5, 1)], normals=normals)
    known = Array(places, [Point(), hydro.Cardioid(), Dipole()], normals=normals)
    found, expected = (
        np.asarray(array.at(FREQUENCY).resistance())
        for array in (pickle.loads(pickle.dumps(own)), known)
    )
    assert_allclose(found, expected, rtol=0, atol=1e-13 * expected[0, 0].real)


def test_promises_of_edges_are_used():
    class Cone(hydro.PatternElement):
        axisymmetric, front_only, edges = True, True, (60,)

        def pattern(self, directions, frequency):
            return 1.0 * (directions[:, 2] > 0.5)

    assert alone(Cone()) == approx(4, rel=1e-10)


def test_a_replaced_pattern_inherits_no_promises():
    class Half(Dipole):
        def pattern(self, directions, frequency):
            return np.maximum(directions[:, 2], 0)

    assert alone(Half()) == approx(6, rel=1e-10)


@pytest.mark.parametrize(
    "element", [Widening(), CustomPattern(widening, varies_with_frequency=True), widening_table()]
)
def test_a_pattern_follows_the_frequency(element):
    hertz = np.array([1000.0, 1200, 2345, 3000])
    share = hertz / 1000
    assert element.varies_with_frequency
    assert_allclose(alone(element, hertz), (1 + share) ** 2 / (1 + share**2 / 3), rtol=1e-6)


def test_other_elements_do_not_vary():
    fixed = Point(), Dipole(), CustomPattern(np.sum), TabulatedPattern([0, 90], [1, 0])
    assert not any(element.varies_with_frequency for element in fixed)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: alone(widening_table(), 999), "999 Hz is outside .* 1000 to 3000 Hz"),
        (lambda: alone(widening_table(), [2000, 3001]), "3001 Hz is outside"),
        (lambda: TabulatedPattern([0, 90], [1, 0], [1e3, 2e3]), "for 2 frequencies"),
        (lambda: TabulatedPattern([0, 90], np.eye(2)), "with frequencies"),
        (lambda: TabulatedPattern([0, 90], np.eye(2), [2e3, 1e3]), "frequencies must"),
        (lambda: CustomPattern(widening, varies_with_frequency="no"), "True or False"),
        (lambda: Array([ORIGIN] * 2, [Point(), Dipole()]), r"which way Dipole\(\) faces"),
        (lambda: Array(np.eye(2, 3), [Dipole(), hydro.PulsatingSphere(0.1)]), "cannot share"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_study_file_holds_a_table_for_each_frequency(tmp_path):
    (tmp_path / "study.toml").write_text(
        """format = 1
        frequencies = 1500
        [array]
        kind = "positions"
        positions = [[0, 0, 0], [0, 0, 0]]
        normals = [1, 0, 0]
        [[array.element]]
        kind = "point"
        [[array.element]]
        kind = "tabulated_pattern"
        angles = [0, 90, 180]
        frequencies = [1000, 2000]
        values = [[1, 0.5, 0], [1, "0.2j", 0]]
        """
    )
    table = TabulatedPattern([0, 90, 180], [[1, 0.5, 0], [1, 0.2j, 0]], [1000, 2000])
    assert hydro.study.read(tmp_path / "study.toml").antenna.element == (Point(), table)


def test_use_does_not_change_a_table():
    table = widening_table()
    before = pickle.dumps(table)
    alone(table)
    assert pickle.dumps(table) == before
