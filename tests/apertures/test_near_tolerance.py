"""An aperture's near field keeps the tolerance that it is given."""

import numpy as np
import pytest
from reference import FREQUENCY

import hydro
from hydro import apertures

LOSSY = hydro.Medium(absorption=hydro.PowerLaw(1, 1.2, 1000))
SHAPES = {
    "disc": apertures.Disc(2.0),
    "absorbed segment": apertures.Segment(9.0, medium=LOSSY),
    "rectangle": apertures.Rectangle(5.0, 1.0),
    "ellipse": apertures.Ellipse(5.0, 1.5),
    "reflector": apertures.Paraboloid(2.0, 60, lambda angles: np.cos(np.radians(angles / 2))),
    "ring": apertures.Ring(2.0),
}


def errors(beam, points, tolerance):
    exact = hydro.near_field(beam, points)
    return (
        np.abs(hydro.near_field(beam, points, tolerance=tolerance) - exact).max() / abs(exact).max()
    )


@pytest.mark.parametrize("tolerance", [1e-2, 1e-5])
@pytest.mark.parametrize("name", SHAPES)
def test_points_from_the_face_to_far_away(name, tolerance, rng):
    heights = np.append(1e-4 if name == "reflector" else 0, np.geomspace(0.05, 300, 40))
    beam = hydro.focus(SHAPES[name], FREQUENCY, [0 if name == "reflector" else 1, 0, 4])
    points = np.column_stack([rng.uniform(-2, 2, 41), rng.uniform(-0.4, 0.4, 41), heights])
    assert errors(beam, points, tolerance) < tolerance


def test_points_that_all_lie_in_faint_side_lobes(rng):
    beam = hydro.steer(
        apertures.Segment(30.0), FREQUENCY, [0, 0, 1], lambda r: np.cos(np.pi * r[:, 0] / 30) ** 4
    )
    assert errors(beam, 3000 * hydro.direction(0, rng.uniform(10, 40, 300)), 1e-3) < 1e-3


def test_an_aperture_that_its_image_cancels(rng):
    shallow = hydro.beside(apertures.Segment(9.0), hydro.SoftPlane(point=(0, 0, -1e-4)))
    points = rng.uniform(0.3, 3, (300, 3))
    assert errors(hydro.steer(shallow, FREQUENCY, [0, 0, 1]), points, 1e-3) < 1e-3
