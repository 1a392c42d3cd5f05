"""Antennas with several planes and windows, and the narrow lobes that a plate gives them."""

from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import random_directions

import hydro
from hydro import AccuracyWarning, Array, Layers, PlaneBaffle, behind, beside, direction, noise
from hydro._basics.quadrature import gauss_panels
from hydro.materials import air, sand, steel

X, HERTZ = (1, 0, 0), 2000.0
PLATE = Layers([(0.03, hydro.Material(300, 800, loss=0.2)), (0.01, steel)], air)
SKIN = Layers([(0.003, steel)])
SEA, WALL = hydro.SoftPlane((0, 0, -1)), hydro.RigidPlane(X)
PLACES = hydro.layouts.line(8, 0.12, "y").positions + np.array([0.04, 0, -0.5])
FLANK = Array(PLACES, baffle=PlaneBaffle(PLATE, X))
FLOAT = hydro.placed(Array([[0.2, 0, 0]], baffle=hydro.RigidSphere(0.2)), offset=(0.25, 0, -0.25))
DOWN = direction(20, -7)


def covered(antenna):
    return behind(antenna, SKIN, X, (0.1, 0, 0))


INSTALLED = beside(covered(FLANK), SEA)


@pytest.mark.parametrize(
    "antenna",
    [
        INSTALLED,
        covered(beside(FLANK, SEA)),
        covered(beside(Array(PLACES, baffle=SEA), FLANK.baffle)),
        covered(hydro.placed(beside(FLANK, SEA), offset=(0, 0, 0))),
    ],
)
def test_a_window_and_a_wall_echo_in_any_order_with_the_sea_surface(antenna):
    units = np.abs(random_directions(np.random.default_rng(0), 20)) * [1, 1, -1]
    direct, image = (hydro.response(covered(FLANK), HERTZ, units * [1, 1, s]) for s in (1, -1))
    assert_allclose(hydro.response(antenna, HERTZ, units), direct - image, atol=1e-9)


def test_the_gain_of_a_flank_under_the_surface_follows_the_plate():
    beam = hydro.steer(INSTALLED, HERTZ, DOWN)
    edges = np.union1d(covered(FLANK).at(HERTZ).polar_edges, np.linspace(0, np.pi / 2, 9))
    polar, steps = (x[:, None] for x in gauss_panels(edges, 24))
    turns, widths = gauss_panels(np.array([0, np.pi]), 60)
    parts = np.cos(polar), np.sin(polar) * np.cos(turns), -np.sin(polar) * np.sin(turns)
    levels = np.abs(hydro.pattern(beam, np.stack(np.broadcast_arrays(*parts), axis=-1))) ** 2
    index = 10 * np.log10(4 * np.pi / (levels * np.sin(polar) * steps * widths).sum())
    assert_allclose(hydro.directivity_index(beam), index, atol=1e-7)
    assert_allclose(hydro.array_gain_db(beam, noise.Zone(-90, 90)), index, atol=1e-5)
    turned = hydro.placed(INSTALLED, [[0, -1, 0], [1, 0, 0], [0, 0, 1]])
    aside = hydro.steer(turned, HERTZ, direction(110, -7))
    assert_allclose(hydro.array_gain_db(aside, noise.Zone(-90, 90)), index, atol=1e-5)


@pytest.mark.parametrize(
    "antenna",
    [
        beside(beside(FLOAT, SEA), WALL),
        beside(behind(FLOAT, SKIN, X, (50, 0, 0)), SEA),
        beside(beside(beside(Array(PLACES), SEA), WALL), hydro.RigidPlane(point=(0, 0, -2))),
        beside(Array([[0.11, 0, -0.2]], hydro.PulsatingSphere(0.1, scattering=True), SEA), WALL),
    ],
)
def test_a_square_plane_does_not_hide_what_scatters(antenna):
    with pytest.warns(AccuracyWarning, match="further echoes are left out"):
        antenna.at(3000.0)


def test_rigid_faces_in_a_lining_warn_behind_a_window_that_reflects():
    face = Array([[0, 0, 0]], hydro.CircularPiston(0.06), PlaneBaffle("soft", X))
    covered(face).at(500.0)
    with pytest.warns(AccuracyWarning, match="as if the lining ran on under the rigid faces"):
        covered(hydro.placed(face)).at(10e3)


def test_a_body_may_not_cut_the_second_plane_of_a_corner():
    with pytest.raises(ValueError, match=r"body reaches 0\.25 m behind"):
        beside(beside(FLOAT, SEA), hydro.RigidPlane(X, (0.3, 0, 0))).at(HERTZ)


@pytest.mark.parametrize("antenna", [FLANK, INSTALLED])
def test_trials_and_the_peak_see_a_plates_narrow_lobes(antenna):
    beam = hydro.steer(antenna, HERTZ, DOWN)
    exact = hydro.lobes(beam)
    trial = hydro.monte_carlo(beam, hydro.Errors(amplitude=1e-9), 1)
    assert exact.sidelobe_db > -5  # the array's own are at -13 dB
    assert_allclose(trial.sidelobe_db, exact.sidelobe_db, atol=0.01)
    assert_allclose(trial.width, exact.width, rtol=1e-3)
    tops = hydro.pattern(beam, np.vstack([exact.peak, exact.directions]), reference="peak")
    assert np.abs(tops).max() <= 1 + 1e-9


def test_a_minimax_design_holds_down_a_plates_narrow_lobes():
    pytest.importorskip("clarabel")
    toward = direction(-50)
    beam = hydro.minimax_beam(FLANK, 1500.0, toward, mainlobe_width=60, plane="horizontal")
    found = hydro.lobes(beam)
    outside = found.directions @ toward < np.cos(np.radians(30))
    # At the optimum the spikes are no higher than the broad lobes.
    sides = direction(np.linspace(-20, 89, 110))
    broad = np.abs(hydro.pattern(beam, sides)).max()
    assert np.abs(hydro.pattern(beam, found.directions[outside])).max() < 1.01 * broad


@dataclass
class Foreign:
    """A radiator whose origin is left at (0, 0, 0)."""

    frequency: float
    positions = np.array([[3, 0, 1.0], [3.3, 0, 1.1]])
    medium = hydro.Medium()

    def at(self, frequency):
        return Foreign(frequency)

    def far_field(self, directions):
        free = 1j * self.frequency * self.medium.density / 2
        return free * hydro.response(Array(self.positions), self.frequency, directions)

    def near_field(self, points):
        return np.asarray(Array(self.positions).at(self.frequency).near_field(points))


def test_the_echo_of_an_antenna_far_from_its_origin():
    seabed, spots = PlaneBaffle(Layers([], sand)), [[3.5, 1, 0.5], [0, 0, 0]]
    own, exact = (
        hydro.near_field(hydro.Beam(beside(one, seabed), HERTZ, (0, 0, 1), [1, 2j]), spots)
        for one in (Foreign(HERTZ), Array(Foreign.positions))
    )
    assert_allclose(own, exact, rtol=1e-6)


def test_a_refusal_at_a_very_low_frequency_names_the_distance():
    cap = Array([[0.2, 0, 0]], hydro.CircularPiston(0.05), hydro.RigidSphere(0.2))
    with pytest.raises(ValueError, match="wavelengths from the plane, it is too close"):
        hydro.impedance_matrix(beside(cap, PlaneBaffle(1e6, point=(0, 0, -1))), 0.001)
