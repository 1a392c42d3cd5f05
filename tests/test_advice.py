"""A refusal speaks of what was given, and its advice works."""

import numpy as np
import pytest

import hydro
from hydro import Array, ImpedancePlane, RigidPlane, SoftPlane, Wiring, apertures

UP, ORIGIN = [0, 0, 1], [[0, 0, 0]]
PISTON, ELEMENT = hydro.CircularPiston(0.03), hydro.VanDyke(4, 0.5, 2e9, 500, 2e-8)
ROW = hydro.layouts.line(4, 0.1, element=PISTON, baffle=RigidPlane())
PAIRS = Wiring([0, 0, 1, 1])


@pytest.mark.parametrize("plane", [RigidPlane(), SoftPlane(), ImpedancePlane(1e6)])
@pytest.mark.parametrize("element", [hydro.Cardioid(), hydro.LineElement(0.1, 0.001)])
def test_an_element_for_free_water_is_sent_there(plane, element):
    with pytest.raises(ValueError, match="baffle=None") as caught:
        Array([UP], element, plane)
    assert "pistons need" not in str(caught.value)
    Array([UP], element, baffle=None, normals=UP)


@pytest.mark.parametrize("plane", [SoftPlane(), ImpedancePlane(1e6)])
def test_a_strip_is_sent_to_a_rigid_plane(plane):
    with pytest.raises(ValueError, match="strips need a RigidPlane or"):
        Array(ORIGIN, hydro.Strip(0.1), plane)
    Array(ORIGIN, hydro.Strip(0.1), RigidPlane())


def test_a_piston_in_a_soft_wall_is_not_sent_round_in_a_circle():
    with pytest.raises(ValueError, match="ImpedancePlane whose impedance is not zero"):
        Array(ORIGIN, PISTON, SoftPlane())
    with pytest.raises(ValueError, match=r"pistons would radiate nothing, so give .* small"):
        ImpedancePlane(0)
    assert hydro.directivity(hydro.steer(Array(ORIGIN, PISTON, ImpedancePlane(1e3)), 1e4, UP)) > 1


@pytest.mark.parametrize(
    "call",
    [
        lambda values: hydro.drive(ROW, ELEMENT, 1e4, values, wiring=PAIRS),
        lambda values: hydro.drive_with_spread(ROW, ELEMENT, 1e4, values, trials=2, wiring=PAIRS),
        lambda values: hydro.receive(ROW, ELEMENT, 1e4, UP, wiring=PAIRS).sensitivity_db(values),
        lambda values: hydro.steer(hydro.WiredArray(ROW, ELEMENT, PAIRS), 1e4, UP, values),
    ],
)
def test_staves_are_counted_as_channels(call):
    with pytest.raises(ValueError, match="each of the 2 channels"):
        call(np.ones(4))
    call(np.ones(2))


@pytest.mark.parametrize(
    "call",
    [
        lambda antenna: hydro.loudest_drive(antenna, ELEMENT, 1e4, UP, voltage=100),
        lambda antenna: hydro.drive(antenna, ELEMENT, 1e4, 1),
        lambda antenna: hydro.drive_for_velocities(antenna, ELEMENT, 1e4, 1),
        lambda antenna: hydro.receive(antenna, ELEMENT, 1e4, UP),
    ],
)
@pytest.mark.parametrize(
    ("aperture", "element"),
    [(apertures.Disc(1), PISTON), (apertures.Segment(2), hydro.PulsatingSphere(0.002))],
)
def test_an_aperture_is_told_to_become_an_array(call, aperture, element):
    with pytest.raises(ValueError, match=r"aperture.sampled\(pitch, element\)"):
        call(aperture)
    call(aperture.sampled(0.4, element))


def test_too_many_channels_can_be_wired_in_staves():
    array = hydro.layouts.grid(33, 32, 0.075, element=PISTON, baffle=RigidPlane())
    with pytest.raises(ValueError, match="1024 staves or fewer"):
        hydro.loudest_drive(array, ELEMENT, 1e4, UP, voltage=100)
    staves = Wiring(np.arange(len(array)) // 264)
    loudest = hydro.loudest_drive(array, ELEMENT, 1e4, UP, voltage=100, wiring=staves)
    assert np.abs(loudest.voltages).max() == pytest.approx(100)
