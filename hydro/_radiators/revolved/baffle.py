"""Bodies of revolution."""

from ..baffle import Baffle


class Revolved(Baffle):
    """Abstract so far."""
