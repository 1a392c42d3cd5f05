"""The power of discs and ellipses from the harmonics of their shading."""

import numpy as np
import pytest
from geometries import used_by
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from reference import FREQUENCY, RHO_C, K, random_directions, random_weights
from scipy import special

import hydro
from hydro import apertures as ap

TOWARD = hydro.direction(15, 50)


@pytest.mark.parametrize("radius", [2, 30])
def test_a_piston_has_rayleighs_resistance(radius):
    power, used = used_by(hydro.radiated_power, ap.Disc(radius), FREQUENCY, 1.0)
    resistance = RHO_C * np.pi * radius**2 * (1 - special.j1(2 * K * radius) / (K * radius))
    assert used == ["modes"]
    assert_allclose(power, resistance / 2, rtol=1e-13)


@settings(max_examples=12)
@given(
    st.integers(0, 2**32),
    st.sampled_from([ap.Disc(2.5), ap.Disc(2, baffled=False), ap.Ellipse(3, 6)]),
    st.lists(st.integers(-8, 8), max_size=3),
)
def test_harmonics_equal_the_sum_over_nodes(seed, aperture, orders):
    rng = np.random.default_rng(seed)
    factors = random_weights(rng, len(orders))
    stretch = aperture.width / aperture.height if isinstance(aperture, ap.Ellipse) else 1

    def shading(r):
        z = (r[:, 0] + 1j * stretch * r[:, 1]) / 2
        waves = [z**m if m > 0 else z.conj() ** -m for m in orders]
        return 2 + np.cos(2 * np.abs(z)) + factors @ np.reshape(waves, (len(orders), len(z)))

    toward = random_directions(rng, 2)
    toward[:, 2] = np.abs(toward[:, 2])
    beam = hydro.steer(aperture, FREQUENCY, np.vstack([toward, np.eye(3)[1:]]), shading)
    found, used = used_by(hydro.directivity, beam)
    assert used == ["modes"]
    plain = hydro.steer(aperture, FREQUENCY, beam.toward, lambda r: np.tile(shading(r), (4, 1)))
    assert_allclose(found, hydro.directivity(plain, method="quadrature"), rtol=1e-12)


@pytest.mark.parametrize(
    "shading",
    [
        lambda r: 1.0 + (r[:, 1] > 0),
        lambda r: 1 + 1e-10 * ((r[:, 0] + 1j * r[:, 1]) / 3) ** 9,
        lambda r: special.j0(3 * K * np.hypot(*r.T[:2])) * np.exp(-(r**2).sum(axis=1)),
    ],
    ids=["stepped", "a faint high harmonic", "cancelling"],
)
def test_other_shadings_go_to_the_nodes(shading):
    beam = hydro.steer(ap.Disc(3), FREQUENCY, TOWARD, shading)
    assert "modes" not in used_by(hydro.directivity, beam)[1][:1]
    with pytest.raises(ValueError, match="does not suit"):
        hydro.directivity(beam, method="modes")
