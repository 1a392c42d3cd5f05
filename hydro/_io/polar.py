"""Positions given by a radius and angles, about the z axis."""

import numpy as np

from .._basics.geometry import direction
from .._basics.types import Floats
from .subject import Subject
from .table import Table

# Angles round z, each as the azimuth of its zero and the sense in which it turns.
_ROUND = {"azimuth": (0, 1), "clockwise": (0, -1), "compass": (90, -1)}
_UP = {"elevation": (0, 1), "polar": (90, -1)}
_UNSURE = ("theta", "phi", "bearing")
ANGULAR = (*_ROUND, *_UP, *_UNSURE)


def polar_positions(
    table: Table, subject: Subject, columns: dict[str, int], values: dict[str, Floats], has_z: bool
) -> Floats:
    """Give the unit vectors, shape (N, 3), that the columns of angles point along."""
    angles = {name: columns[name] for name in ANGULAR if name in columns}
    round_z = [name for name in angles if name not in _UP]
    up = [name for name in angles if name in _UP]

    def renamed(**names: str) -> str:
        return subject.advice(table, {angles[old]: new for old, new in names.items()})

    if round_z == ["bearing"]:
        raise ValueError(
            f"{table.label(angles['bearing'])} may start from north or from the bow: set the "
            f"option columns to {renamed(bearing='compass')} if it turns clockwise from north "
            f"(+y), to {renamed(bearing='clockwise')} if clockwise from +x, or to "
            f"{renamed(bearing='azimuth')} if from +x towards +y"
        )
    if len(round_z) == 2 and not up and not has_z:
        first, second = round_z
        readings = [
            f"{renamed(**{one: 'azimuth', other: kind})} if {other} is measured {zero}"
            for one, other in ((second, first), (first, second))[first in _ROUND :]
            for kind, zero in (("polar", "from +z"), ("elevation", "up from the x-y plane"))
        ]
        raise ValueError(
            f"the angles {first} and {second} are used in several ways: set the option columns to "
            + "; or to ".join(readings)
        )
    if len(round_z) != 1 or len(up) + has_z > 1:
        raise ValueError(
            "a radius goes with one angle round the z axis, and at most one of z, elevation and "
            'polar: set the option columns, as in "radius,azimuth,z", with "-" for the others'
        )
    degrees = subject.degrees(table, {at: values[name] for name, at in angles.items()})
    zero, sense = _ROUND.get(round_z[0], (0, 1))
    azimuths, elevations = zero + sense * degrees[angles[round_z[0]]], np.zeros(len(table))
    for name in up:
        elevations = _UP[name][0] + _UP[name][1] * degrees[angles[name]]
        fault = (
            "is beyond a pole: elevation runs from -90 to 90, and polar from 0 at +z to 180; "
            "set the option columns"
        )
        table.require(np.abs(elevations) <= 90.1, fault, angles[name])
    return direction(azimuths, elevations)
