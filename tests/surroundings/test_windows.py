"""Antennas behind windows, against the layers' own coefficients and the balance of power."""

import pickle

import numpy as np
import pytest
from linings import RUBBER, STEEL
from numpy.testing import assert_allclose
from reference import random_directions, random_weights

import hydro
from hydro import AccuracyWarning, Array, Layers, Material, Medium, behind, direction
from hydro.layouts import grid

Z, WATER = (0, 0, 1), Medium()
SKIN = Layers([(0.004, RUBBER), (0.003, STEEL)])
LOSSLESS = Layers([(0.003, Material(5900, 7850, 3200))])
PISTONS = grid(3, 2, 0.06, element=hydro.CircularPiston(0.025), baffle=hydro.RigidPlane())
SPHERES = grid(2, 2, 0.08, element=hydro.PulsatingSphere(0.001))
TRANSDUCER = hydro.VanDyke(4, 0.2, 9.7e8, 500, 10e-9)
HERTZ, K = 12e3, 2 * np.pi * 8
ANGLES = np.array([0.0, 10, 30, 55, 80])


def test_a_point_sends_t_ahead_and_r_back():
    covered, cosines = behind(Array([[0, 0, 0]]), SKIN, Z, (5, 0, 0.1)), np.cos(np.radians(ANGLES))
    ahead, back = (
        hydro.response(covered, HERTZ, direction(40, s * (90 - ANGLES))) for s in (1, -1)
    )
    through = Layers(SKIN.layers, WATER).transmission(HERTZ, ANGLES)
    assert_allclose(ahead[:, 0], through * np.exp(0.007j * K * cosines), rtol=1e-10)
    echo = Layers(SKIN.layers[::-1], WATER).reflection(HERTZ, ANGLES)
    assert_allclose(back[:, 0], 1 + echo * np.exp(-2j * K * 0.093 * cosines), rtol=1e-10)


@pytest.mark.parametrize("gap", [0, 0.04, 0.5])
@pytest.mark.parametrize(("surface", "backing"), [("rigid", "rigid"), (Layers([], STEEL), STEEL)])
def test_echoes_off_a_wall_equal_one_stack_of_window_fill_and_wall(gap, surface, backing):
    point = Array([[0, 0, 0]], baffle=hydro.PlaneBaffle(surface))
    covered = behind(point, SKIN, Z, (0, 0, gap + 0.007))
    stack = Layers([*SKIN.layers, (gap, WATER)], backing).transmission(HERTZ, ANGLES)
    phases = np.exp(1j * K * (gap + 0.007) * np.cos(np.radians(ANGLES)))
    if gap or backing == "rigid":  # with no fill, the stack's last face would be welded
        heard = hydro.response(covered, HERTZ, direction(0, 90 - ANGLES))[:, 0]
        assert_allclose(heard[: 5 if gap else 1], (stack * phases)[: 5 if gap else 1], rtol=1e-9)
    assert not hydro.response(covered, HERTZ, [1, 0, -1]).any()


@pytest.mark.parametrize("antenna", [PISTONS, SPHERES, hydro.apertures.Disc(0.2)])
def test_a_window_of_water_changes_nothing_and_does_not_warn(antenna, rng):
    covered = behind(antenna, Layers([(0.02, WATER)], "rigid"), Z, (0, 0, 0.1))
    units = np.vstack([random_directions(rng, 20), [1, 0, 0]])
    beams = [hydro.steer(one, [HERTZ, 5e3], (0.2, 0, 1)) for one in (covered, antenna)]
    assert_allclose(*(hydro.far_field(beam, units) for beam in beams), rtol=1e-9)
    assert_allclose(*map(hydro.directivity, beams), rtol=1e-8)
    if isinstance(antenna, Array):
        assert_allclose(*(hydro.impedance_matrix(one, HERTZ) for one in (covered, antenna)), 1e-6)


def test_directivity_follows_the_narrow_peaks_of_a_plate(rng):
    covered = behind(PISTONS, LOSSLESS, Z, (0, 0, 0.1))
    weights = random_weights(rng, 6)
    beam, elevations = hydro.Beam(covered, HERTZ, Z, weights), (np.arange(6000) + 0.5) * 0.015
    powers = np.abs(hydro.far_field(beam, direction(np.arange(24)[:, None] * 15, elevations))) ** 2
    total = powers.mean(axis=0) @ np.cos(np.radians(elevations)) * np.pi**2 / 6000 / 3e6
    assert_allclose(hydro.radiated_power(covered, HERTZ, weights), total, rtol=1e-4)


def test_spheres_feel_the_window_and_power_balances():
    # A fast fluid guides no wave, so all that the ports supply is radiated.
    radiator = behind(SPHERES, Layers([(0.05, Material(2500, 1000))]), Z, (0, 0, 0.07)).at(HERTZ)
    supplied = np.asarray(radiator.impedance()).real
    assert_allclose(np.asarray(radiator.resistance()), supplied, atol=1e-6 * supplied.max())
    driven = hydro.drive(behind(SPHERES, LOSSLESS, Z, (0, 0, 0.02)), TRANSDUCER, HERTZ, 1)
    assert driven.absorbed_power > 1e-3 * driven.radiated_power  # guided along the plate
    total = driven.radiated_power + driven.absorbed_power + driven.losses
    assert_allclose(total, driven.input_power, rtol=1e-9)


def test_pistons_warn_of_their_reactance_and_still_balance():
    for layers, lossy in ((LOSSLESS, False), (SKIN, True)):
        with pytest.warns(AccuracyWarning, match="left out of their reactance"):
            driven = hydro.drive(behind(PISTONS, layers, Z, (0, 0, 0.05)), TRANSDUCER, HERTZ, 1)
        share = driven.absorbed_power / driven.radiated_power
        assert 0.005 < share < 0.3 if lossy else share < 1e-9


@pytest.mark.parametrize(
    "antenna",
    [
        hydro.layouts.sphere(6, 0.1, baffle=hydro.RigidSphere(0.1)),
        PISTONS.rotated((1, 0, 0), 20),
        behind(PISTONS, SKIN, Z, (0, 0, 0.05)),
    ],
)
def test_echoes_that_are_left_out_warn(antenna):
    with pytest.warns(AccuracyWarning, match="echoes are left out"):
        behind(antenna, SKIN, Z, (0, 0, 0.2)).at(HERTZ)


def test_the_sea_surface_is_not_hidden_by_a_window_that_faces_down():
    covered = behind(Array([[0, 0, -1]]), SKIN, (0, 0, -1), (0, 0, -1.1))
    with pytest.warns(AccuracyWarning, match="echoes are left out"):
        hydro.beside(covered, hydro.SoftPlane((0, 0, -1))).at(HERTZ)


def test_it_composes_and_pickles(rng):
    turn, groups = np.array([[0, 0, 1], [0, 1, 0], [-1, 0, 0]]), [0, 0, 1, 1, 2, 2]
    first = hydro.placed(hydro.grouped(behind(PISTONS, SKIN, Z, (0, 0, 0.1)), groups), turn, Z)
    last = behind(
        hydro.placed(hydro.grouped(PISTONS, groups), turn, Z), SKIN, (1, 0, 0), (0.1, 0, 0)
    )
    units = random_directions(rng, 9)
    fields = (
        hydro.response(one, HERTZ, units) for one in (first, pickle.loads(pickle.dumps(last)))
    )
    assert_allclose(*fields, rtol=1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: behind(PISTONS, SKIN, Z, (0, 0, 0.005)), "0.002 m past the window's inner face"),
        (lambda: behind(PISTONS, SKIN, (0, 0, -1), (0, 0, 0.1)), "out to the sea"),
        (lambda: behind(hydro.apertures.Ball(0.2), SKIN, Z, (0, 0, 0.1)).at(HERTZ), "reaches"),
        (lambda: behind(PISTONS, STEEL, Z, Z), "layers must be"),
        (lambda: behind(PISTONS, SKIN, (0, 0, 0), Z), "normal is"),
        (lambda: behind(SPHERES, SKIN, Z, Z).at(HERTZ).near_field([0, 0, 2]), "beyond the window"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
