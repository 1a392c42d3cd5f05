"""Bodies of revolution, for the suite that every radiator must pass."""

import hydro
from hydro import Array, CircularPiston, RectangularPiston, Revolved
from hydro._radiators.revolved.belt import Belt

_EGG = Revolved.spheroid(0.2, 0.6, 3e6 - 1e6j)
_BALL = Revolved.sphere(0.2)
_POINTS = Array([[0.2, 0, 0], [0, 0, 0.3], [0.1, 0.4, 0.1]], baffle=_EGG)
_FACES = Array(
    [[0.2, 0, 0], [0, 0.12, 0.16]], [CircularPiston(0.08), RectangularPiston(0.1, 0.12)], _BALL
)
_BELTS = Array([[0, 0, 0.1], [0, 0, -0.1]], Belt(height=0.15), Revolved.sphere(0.2))
CASES = {
    "revolved points": (_POINTS.rotated([1, 2, 0], 40).moved([0.2, 0, 0.1]), 1.0, 1e-8),
    "revolved pistons": (_FACES, [1, 2j], 1e-6),
    "revolved belts beside": (
        hydro.beside(_BELTS, hydro.SoftPlane((0, 0, -1), (0, 0, 1.5))),
        1.0,
        1e-6,
    ),
}
