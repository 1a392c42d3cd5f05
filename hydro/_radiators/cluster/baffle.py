"""Spheres that scatter one another's sound."""

from ..baffle import Baffle


class SphereCluster(Baffle):
    """Abstract so far."""
