"""The book's design rules, for a first size by hand. The rest of hydro gives the exact results.

Lengths are in m, and `steering` is in degrees from broadside. Arguments broadcast. Each rule
states its range and its error there, and warns outside it.

>>> print(f"{length_for_width(2.0, 3000.0):.1f} m")
12.7 m
"""

from ._estimates.lines import (
    arc_directivity,
    arc_pressure_gain,
    grating_free_pitch,
    grating_free_steering,
    length_for_directivity_index,
    line_directivity,
    ring_directivity,
    segment_directivity,
    slow_wave_directivity,
)
from ._estimates.reception import (
    band_sidelobe_db,
    deviation_for_error_floor,
    directivity_with_errors,
    error_floor_db,
    surface_noise_gain_db,
)
from ._estimates.surfaces import (
    area_for_directivity_index,
    best_cap_half_angle,
    best_sector_half_angle,
    cap_directivity,
    highest_source_level,
    horn_directivity,
    long_rectangle_directivity,
    parallel_segments_directivity,
    plane_directivity,
    sector_directivity,
    stack_directivity,
)
from ._estimates.widths import (
    disc_width,
    length_for_width,
    radius_for_width,
    ring_width,
    segment_width,
    shaded_segment_width,
)

__all__ = [
    "arc_directivity",
    "arc_pressure_gain",
    "area_for_directivity_index",
    "band_sidelobe_db",
    "best_cap_half_angle",
    "best_sector_half_angle",
    "cap_directivity",
    "deviation_for_error_floor",
    "directivity_with_errors",
    "disc_width",
    "error_floor_db",
    "grating_free_pitch",
    "grating_free_steering",
    "highest_source_level",
    "horn_directivity",
    "length_for_directivity_index",
    "length_for_width",
    "line_directivity",
    "long_rectangle_directivity",
    "parallel_segments_directivity",
    "plane_directivity",
    "radius_for_width",
    "ring_directivity",
    "ring_width",
    "sector_directivity",
    "segment_directivity",
    "segment_width",
    "shaded_segment_width",
    "slow_wave_directivity",
    "stack_directivity",
    "surface_noise_gain_db",
]
