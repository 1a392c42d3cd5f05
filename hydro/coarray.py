"""What an array can resolve of incoherent sources: its baselines, their holes, and restoration.

>>> import numpy as np
>>> spectrum(np.outer([0, 1, 4, 6], [1, 0, 0])).counts.tolist()
[1, 1, 1, 1, 1, 1, 4, 1, 1, 1, 1, 1, 1]
"""

from ._analyses.coarray.compound import compound_band, compound_pattern, compound_spectrum
from ._analyses.coarray.lags import Spectrum, spectrum
from ._analyses.coarray.restoration import restore

__all__ = [
    "Spectrum",
    "compound_band",
    "compound_pattern",
    "compound_spectrum",
    "restore",
    "spectrum",
]
