"""Tables in and out: admittance, sensitivity, arrays, weights, delays, filters and patterns.

The readers take every kind of file that `read_array` does. The writers give CSV with a format
version, and replace a file whole or not at all.
"""

from ._io.array_file import read_array
from ._io.curve_files import read_admittance, read_sensitivity
from ._io.filters_file import read_filters, write_filters
from ._io.weights_file import read_weights
from ._io.writers import write_array, write_delays, write_pattern, write_weights

__all__ = [
    "read_admittance",
    "read_array",
    "read_filters",
    "read_sensitivity",
    "read_weights",
    "write_array",
    "write_delays",
    "write_filters",
    "write_pattern",
    "write_weights",
]
