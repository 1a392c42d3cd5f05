"""A baffle of one's own: a plane that sends back a fixed share of the pressure."""

from dataclasses import dataclass

import numpy as np

import hydro


@dataclass(frozen=True)
class ReflectingPlane(hydro.Baffle):
    """The plane z = 0, with points above it whose images are `reflection` times as strong."""

    reflection: float

    def radiator(self, array, frequency):
        if array.element != hydro.Point() or array.positions[:, 2].min() < 0:
            raise ValueError("a ReflectingPlane carries points, at z = 0 or above")
        return PointsAbove(array, frequency, self.reflection)


class PointsAbove(hydro.Radiator):
    baffle_normal = np.array([0.0, 0.0, 1.0])

    def __init__(self, array, frequency, reflection):
        self.frequency, self.medium, self.positions = frequency, array.medium, array.positions
        self.outline = np.vstack([array.positions, array.positions * [1, 1, -1]])
        self.sources = hydro.Array(self.outline, medium=array.medium).at(frequency)
        self.origin = self.sources.origin
        self.feed = np.kron([[1], [reflection]], np.eye(len(array)))

    def far_field(self, directions):
        return (self.sources.far_field(directions) @ self.feed) * (directions[:, 2:] >= 0)

    def near_field(self, points):
        return self.sources.near_field(points) @ self.feed

    def in_water(self, points, margin=0.0):
        return super().in_water(points, margin) & (points[:, 2] > margin)
