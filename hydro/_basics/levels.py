"""The reference of levels in decibels."""

import math

# The peak pressure in Pa of a tone of 1 µPa rms.
RMS_MICROPASCAL = math.sqrt(2) * 1e-6
