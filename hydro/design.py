"""From requirements to positions, weights and filters."""

from ._analyses.synthesis.constant_width import constant_width
from ._analyses.synthesis.filter_bank import FilterBank
from ._analyses.synthesis.filters import FilterDesign, filters
from ._antennas.placing.line import place_line
from ._antennas.placing.placement import Placement
from ._antennas.placing.plane import place_plane

__all__ = [
    "FilterBank",
    "FilterDesign",
    "Placement",
    "constant_width",
    "filters",
    "place_line",
    "place_plane",
]
