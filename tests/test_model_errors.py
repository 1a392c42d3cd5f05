"""A radiator states its own error, and whatever amplifies that too far warns."""

import re
import warnings
from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from reference import FREQUENCY, K, scattering_spheres, spiral

import hydro
from hydro import Accuracy, AccuracyWarning, Array, Beam, CircularPiston, PulsatingSphere, noise
from hydro.layouts import grid, line

X = [1, 0, 0]
RADIUS = 0.2
PLACES, PISTON = RADIUS * spiral(12), CircularPiston(0.03)
MESHED = Array(PLACES, PISTON, hydro.hulls.sphere(RADIUS))
EXACT = Array(PLACES, PISTON, hydro.RigidSphere(RADIUS))


@contextmanager
def messages():
    found = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        yield found
    found += [str(each.message) for each in caught]


def hertz(kr):
    return kr / RADIUS * 1500 / (2 * np.pi)


def test_optimal_weights_on_a_hull_warn_and_the_advice_gives_a_true_figure():
    with pytest.warns(AccuracyWarning, match="the hull's mesh") as caught:
        beam = hydro.optimal_beam(MESHED, 150.0, X)
    assert caught[0].filename == __file__
    with pytest.warns(AccuracyWarning, match="the hull's mesh"):
        claimed = hydro.directivity_index(beam)
    assert claimed - hydro.directivity_index(Beam(EXACT, 150.0, X, beam.weights)) > 1

    loading = float(re.search(r"loading=(\S+)", str(caught[0].message))[1])
    beam = hydro.optimal_beam(MESHED, 150.0, X, loading=loading)
    true = hydro.directivity_index(Beam(EXACT, 150.0, X, beam.weights))
    assert hydro.directivity_index(beam) == approx(true, abs=0.05)


@given(st.sampled_from([1e-4, 0.126]), st.floats(-9, 0), st.integers(0, 11))
def test_a_power_on_a_hull_is_right_or_warned_of(kr, log_loading, port):
    toward = PLACES[port]
    weights = hydro.optimal_beam(EXACT, hertz(kr), toward, loading=10**log_loading).weights
    with messages() as found:
        power = hydro.radiated_power(MESHED, hertz(kr), weights)
    assert found or power == approx(hydro.radiated_power(EXACT, hertz(kr), weights), rel=0.1)


PAIR = np.eye(12)[0] - np.eye(12)[1]
TRANSDUCER = hydro.VanDyke(0.1, 1e3, 1e9, 5, 1e-8)


@pytest.mark.parametrize(
    "analysis",
    [
        lambda f: hydro.radiated_power(MESHED, f, PAIR),
        lambda f: hydro.far_field(Beam(MESHED, f, PLACES[0], PAIR), X),
        lambda f: hydro.lobes(Beam(MESHED, f, X, PAIR)),
        lambda f: hydro.array_gain_db(Beam(MESHED, f, X, PAIR), noise.Surface()),
        lambda f: hydro.drive(MESHED, TRANSDUCER, f, PAIR),
        lambda f: hydro.directivity(Beam(hydro.WiredArray(MESHED, TRANSDUCER), f, X, PAIR)),
    ],
)
def test_every_analysis_of_a_cancelling_pair_on_a_hull_warns_only_when_it_is_off(analysis):
    with messages() as found:
        analysis(hertz(1e-4))
    assert any(re.search(r"weights cancel .* the hull's mesh", each) for each in found)
    analysis(150.0)


def test_a_null_deeper_than_the_mesh_can_hold_warns():
    jammer = hydro.direction(100, 20)
    beam = hydro.optimal_beam(MESHED, 1800.0, X, loading=0.1, nulls=[jammer])
    with pytest.warns(AccuracyWarning, match="cancel this noise"):
        hydro.array_gain_db(beam, noise.PlaneWave(jammer))
    built = hydro.array_gain_db(beam, noise.PlaneWave(jammer), hydro.Errors(0.2))
    exact = Beam(EXACT, 1800.0, X, beam.weights)
    true = hydro.array_gain_db(exact, noise.PlaneWave(jammer), hydro.Errors(0.2))
    assert built == approx(true, abs=0.1)


def test_side_lobes_designed_under_the_error_of_the_model_warn():
    hydro.minimax_beam(MESHED, 1800.0, X, mainlobe_width=120, plane="horizontal")
    with pytest.warns(AccuracyWarning, match="side lobes are .* dB down"):
        hydro.minimax_beam(MESHED, 1800.0, X, [hydro.direction(170), hydro.direction(180)])


def test_side_lobes_under_the_error_of_the_model_warn_whatever_gave_the_weights():
    ring = hydro.layouts.ring(12, RADIUS).positions
    meshed, exact = (Array(ring, PISTON, each.baffle) for each in (MESHED, EXACT))
    weights = hydro.minimax_beam(exact, 1800.0, X, mainlobe_width=170, plane="horizontal").weights
    with pytest.warns(AccuracyWarning, match="side lobes are .* dB down"):
        hydro.lobes(Beam(meshed, 1800.0, X, weights))
    found, true = (hydro.lobes(hydro.steer(each, 1800.0, X)) for each in (meshed, exact))
    assert found.sidelobe_db == approx(true.sidelobe_db, abs=0.1)


def test_a_sharp_resonance_on_a_hull_warns():
    own = hydro.active_impedance(EXACT, 15.0, 1).mean()
    sharp, damped = own.real - 1j * own.imag, (0.5 - 1j) * own.imag
    with pytest.warns(AccuracyWarning, match="sharp resonance.*the hull's mesh"):
        found = hydro.solve_velocities(MESHED, 15.0, 1, sharp)
    assert np.abs(found / hydro.solve_velocities(EXACT, 15.0, 1, sharp) - 1).max() > 0.05
    found = hydro.solve_velocities(MESHED, 15.0, 1, damped)
    assert found == approx(hydro.solve_velocities(EXACT, 15.0, 1, damped), rel=0.01)


@pytest.mark.parametrize(
    ("layout", "ka"),
    [(grid(6, 6, 0.25), ka) for ka in (0.1, 0.2, 0.3, 0.5, 0.7)]
    + [(line(2, 3.0), 0.2), (line(2, 3.0), 1.0), (line(8, 0.04), 0.04), (line(8, 0.04), 0.1)],
)
def test_spheres_warn_from_about_two_per_cent(layout, ka):
    array, units = Array(layout.positions, PulsatingSphere(ka / K)), spiral(50)
    exact, fields = scattering_spheres(array.positions, ka / K, units)
    load = np.conj(exact[0, 0]) + 0.3 * exact[0, 0].imag
    with messages() as found:
        velocities = hydro.solve_velocities(array, FREQUENCY, 1, load)
        mutual = hydro.impedance_matrix(array, FREQUENCY)[0, 1]
    true = np.linalg.solve(exact + load * np.eye(len(array)), np.ones(len(array)))
    error = max(np.abs(velocities / true - 1).max(), abs(mutual / exact[0, 1] - 1))
    assert (error > 0.01) if found else (error < 0.02)

    with messages() as found:
        own = hydro.far_field(Beam(array, FREQUENCY, X, np.eye(len(array))), units).T
    error = (np.linalg.norm(own - fields, axis=0) / np.linalg.norm(fields, axis=0)).max()
    assert (error > 0.025) if found else (error < 0.05)


def test_one_sphere_is_exact_at_any_size():
    ball = Array([[0, 0, 0]], PulsatingSphere(2.0))
    assert ball.at(FREQUENCY).accuracy == Accuracy()
    assert hydro.impedance_matrix(ball, FREQUENCY).real > 0


def test_superdirective_weights_on_an_approximate_body_warn():
    body = Array(PLACES, baffle=hydro.ConvexBody("kirchhoff"), normals=PLACES)
    with pytest.warns(AccuracyWarning, match="ConvexBody approximation"):
        hydro.optimal_beam(body, 600.0, X)


class Measured(hydro.Radiator):
    accuracy = Accuracy(field=0.01, cause="the tank")

    def __init__(self, frequency):
        self._points = line(4, 0.05).at(frequency)
        self.frequency, self.medium, self.positions = (
            frequency,
            hydro.Medium(),
            self._points.positions,
        )

    def far_field(self, directions):
        return np.asarray(self._points.far_field(directions))


class InTank:
    at = Measured


def test_an_own_radiator_states_its_error():
    assert hydro.directivity(hydro.steer(InTank(), FREQUENCY, X)) > 1
    with pytest.warns(AccuracyWarning, match="error of the tank from about 1 %"):
        hydro.optimal_beam(InTank(), FREQUENCY, X)
    with pytest.raises(ValueError, match="field is -1"):
        Accuracy(-1)


def test_a_tradeoff_of_too_many_loadings_is_refused_at_once():
    with pytest.raises(ValueError, match="loadings has 3000000 values"):
        hydro.gain_tradeoff(line(8, 0.2), FREQUENCY, X, loadings=np.ones(3_000_000))
