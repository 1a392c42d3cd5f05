"""Pictures, drawn with matplotlib.

Each function draws on `ax` and returns it; without one it opens a pyplot figure. None changes
matplotlib's settings. Angles are degrees and lengths m.
"""

from ._plot.budgets import signal_excess
from ._plot.cuts import cut, polar_cut, tolerance_band
from ._plot.defects import defects
from ._plot.figures import trend
from ._plot.layouts import element_map, layout
from ._plot.maps import pressure_map
from ._plot.near import near_field
from ._plot.noises import noise_budget
from ._plot.patterns import pattern_3d, pattern_map
from ._plot.stacks import fan, frequency_map
from ._plot.trends import array_gain, directivity_index
from ._plot.waveforms import waveform

__all__ = [
    "array_gain",
    "cut",
    "defects",
    "directivity_index",
    "element_map",
    "fan",
    "frequency_map",
    "layout",
    "near_field",
    "noise_budget",
    "pattern_3d",
    "pattern_map",
    "polar_cut",
    "pressure_map",
    "signal_excess",
    "tolerance_band",
    "trend",
    "waveform",
]
