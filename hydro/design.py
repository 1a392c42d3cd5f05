"""From requirements to positions, weights and filters."""

from ._antennas.placing.line import place_line
from ._antennas.placing.plane import place_plane

__all__ = ["place_line", "place_plane"]
