"""Antennas behind windows, for the shared suite."""

from linings import RUBBER

import hydro

X, SKIN = (1, 0, 0), hydro.Layers([(0.03, RUBBER)])
PLACES = [[0, 0, 0], [-0.2, 0.4, 0.1], [0, -0.3, 0.5]]
CASES = {
    "points behind a window": (
        hydro.behind(hydro.Array(PLACES), SKIN, X, (0.5, 0, 0)),
        [1, 2j, 1],
        1e-6,
    ),
}
