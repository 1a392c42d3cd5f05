"""Figures of a lobe that the caller cannot have meant come with a warning."""

import pickle
import re

import numpy as np
import pytest
from pytest import approx

import hydro
from hydro import AccuracyWarning, direction, lobes, steer, two_way_lobes
from hydro.layouts import line

X, Y = np.eye(3)[:2]
PROBE = line(128, 0.0025, "y")


def named_direction(caught):
    (warning,) = caught
    found = re.search(r"azimuth (\S+)°, elevation (\S+)°", str(warning.message))
    return direction(*map(float, found.groups()))


@pytest.mark.parametrize(
    "figure",
    [
        lobes,
        lambda beam: lobes(pickle.loads(pickle.dumps(beam))),
        lambda beam: two_way_lobes(steer(PROBE, 3e5, X), beam),
        lambda beam: hydro.two_way_pattern(beam, steer(PROBE, 3e5, X), X),
        lambda beam: hydro.monte_carlo(beam, hydro.Errors(0.1), 10),
        hydro.rank_channels,
    ],
)
def test_a_far_field_figure_of_a_focused_beam_warns(figure):
    with pytest.warns(AccuracyWarning, match="focused at a range of 2 m"):
        figure(hydro.focus(PROBE, 3e5, 2 * X))


def test_the_advised_beam_has_the_width_at_the_focal_range():
    beam, azimuths = hydro.focus(PROBE, 3e5, 2 * X), np.linspace(-0.6, 0.6, 1201)
    levels = np.abs(hydro.near_field(beam, 2 * direction(azimuths)))
    width = np.ptp(azimuths[levels > levels.max() / np.sqrt(2)])
    assert lobes(steer(PROBE, 3e5, beam.toward)).width == approx(width, rel=0.005)
    assert width == approx(0.794, abs=0.003)


def test_a_focus_warns_only_where_its_phases_are_not_a_steering():
    far = hydro.far_zone_distance(PROBE, 3e5)
    lobes(hydro.focus(PROBE, 3e5, far * X))
    lobes(hydro.focus(PROBE, 3e5, 2 * Y))
    with pytest.warns(AccuracyWarning, match="focused"):
        lobes(hydro.focus(PROBE, 3e5, np.outer([2, 0.9], far * X)))


def mills_cross(across):
    """Both lines are pitched 5° about y, and the receiver is steered in their pitched frame."""
    sine, cosine = np.sin(np.radians(across)), np.cos(np.radians(across))
    keel = direction(0, -5)
    down = np.cross(keel, -Y)
    transmit = steer(line(128, 0.5).rotated(Y, 5), 1500, down)
    receiver = line(128, 0.5, "y")
    return transmit, receiver, sine[..., None] * Y + cosine[..., None] * down


@pytest.mark.parametrize("plane", ["horizontal", "vertical", X, Y])
def test_fans_that_meet_elsewhere_say_where(plane):
    transmit, receiver, crossing = mills_cross(np.array(60.0))
    with pytest.warns(AccuracyWarning, match="beams meet") as caught:
        two_way_lobes(transmit, steer(receiver, 1500, direction(90, -30)), plane)
    assert named_direction(caught) == approx(crossing, abs=3e-4)
    cured = two_way_lobes(transmit, steer(receiver, 1500, named_direction(caught)), X)
    assert cured.sidelobe_db < -13


def test_a_stack_names_the_member_that_misses():
    transmit, receiver, crossings = mills_cross(np.array([0.0, 30, 60]))
    two_way_lobes(transmit, steer(receiver, 1500, crossings), Y)
    crossings[1] = direction(90, -60)
    with pytest.warns(AccuracyWarning, match=r"beams\[1\] meet"):
        two_way_lobes(transmit, steer(receiver, 1500, crossings), Y)


@pytest.mark.parametrize("figure", [lobes, lambda b: hydro.monte_carlo(b, hydro.Errors(0.1), 10)])
def test_a_side_lobe_taken_for_the_main_one_warns(figure):
    array = line(16, 0.5, "y")
    beam = hydro.Beam(
        array, 1500, X, steer(array, 1500, direction(20), hydro.window(("chebwin", 30), 16)).weights
    )
    with pytest.warns(AccuracyWarning, match="under another") as caught:
        figure(beam)
    assert named_direction(caught) == approx(direction(20), abs=1e-4)


def test_a_band_far_behind_its_elements_warns():
    array = line(8, 0.5, "y", element=hydro.Cardioid(), normals=X)
    with pytest.warns(AccuracyWarning, match="under another"):
        hydro.band_lobes(array, (1000, 1500), direction(160))


def test_ordinary_beams_do_not_warn():
    array = line(16, 0.5, "y")
    split = hydro.difference_beam(array, 1500, direction([0, 40]))
    for plane in ("horizontal", "vertical"):
        lobes(split, plane)
        two_way_lobes(steer(array, 1500, direction([0, 40])), split, plane)
    assert len(lobes(steer(array, 6000, direction(20))).grating_lobes)
    # A wide transmitter lights a sector, at whose edge it is 13 dB down.
    two_way_lobes(steer(line(3, 0.5, "y"), 1500, X), steer(array, 1500, direction([0, 30, 70])))
    pistons = line(16, 1.0, element=hydro.RectangularPiston(1, 1), baffle=hydro.RigidPlane())
    steered = steer(pistons, 1500, direction(0, 32))
    assert lobes(steered, "vertical").sidelobe_db > 10
    assert two_way_lobes(steered, steered, "vertical").sidelobe_db > 20
