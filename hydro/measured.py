"""Directivity from a measured pattern. Levels are in dB on any scale, and -inf is silence.

A warning says when the samples are too far apart for the beam.
"""

from ._analyses.measured import (
    directivity_from_cuts,
    directivity_from_grid,
    directivity_from_planes,
)

__all__ = ["directivity_from_cuts", "directivity_from_grid", "directivity_from_planes"]
