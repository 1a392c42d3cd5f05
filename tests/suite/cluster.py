"""Spheres that scatter one another's sound, for the suite in test_radiators.py."""

import hydro
from hydro import Array, PulsatingSphere, SphereBaffle, SphereCluster

UNLIKE = [PulsatingSphere(radius, scattering=True) for radius in (0.1, 0.15, 0.05)]
PLACES = [[0, 0, 0.3], [0.1, 0.5, 0.4], [-0.4, 0.1, 0.6]]
BALLS = SphereCluster(
    [[0, 0, -0.2], [0.5, -0.3, 0]], [SphereBaffle(0.15), SphereBaffle(0.1, 1e6 + 1e6j)]
)
CAPS = Array(
    0.2 * hydro.direction([0, 100], [0, 50]), hydro.CircularPiston(0.06), SphereBaffle(0.2)
)

CASES = {
    "scattering spheres": (Array(PLACES, UNLIKE), [1, 2j, 1], 1e-8),
    "scattering spheres among lined ones": (Array(PLACES[:2], UNLIKE[:2], BALLS), [1, 2j], 1e-8),
    "points among scattering spheres": (
        Array([[0.15, 0, -0.2], [0, 1, 0]], baffle=BALLS),
        1.0,
        1e-8,
    ),
    "scattering spheres off a plane": (Array(PLACES[:2], UNLIKE[0], hydro.SoftPlane()), 1.0, 1e-8),
    "scattering sphere with caps beside": (
        hydro.beside(CAPS, hydro.RigidPlane(point=(0, 0, -0.35))),
        [1, 2j],
        1e-8,
    ),
}
