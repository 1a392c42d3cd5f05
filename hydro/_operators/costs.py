"""Seconds for the steps that methods are made of, on one core of a recent x86-64 machine.

Only their ratios matter. The thread count is left out, so that it cannot change a choice and
with it the bits of a result.
"""

import math

from hydro_core import build_info

_SLOWDOWN = {"avx512": 1.0, "avx2": 2.1, "baseline": 6.0}

# Making and using an array, for each complex number in it.
PASS = 2e-9


def multiply_adds(count: float) -> float:
    """In a vector tile that keeps its sums in registers."""
    return count * 2.3e-11 * _SLOWDOWN[str(build_info()["simd"])]


def phasors(count: float) -> float:
    return multiply_adds(19 * count)


def blas(count: float) -> float:
    """Real double-precision multiply-adds; BLAS picks its own instructions."""
    return count * 3e-11


def fft(size: float) -> float:
    return 1.5e-5 + size * math.log2(size + 1) * 5.5e-10
