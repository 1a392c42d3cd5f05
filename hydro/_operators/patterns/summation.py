"""What every way to take a phase sum is given, and what it gives back."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from ..._basics.types import Complexes
from ..choice import Request, Way
from ..structure.cloud import Cloud
from .waves import Waves


class Summation(NamedTuple):
    """The job Σ weights[b, n] exp(+jk waves[m] · cloud[n])."""

    cloud: Cloud
    waves: Waves
    weights: Complexes
    request: Request


class Sums(NamedTuple):
    values: Complexes  # (B, M)
    # The largest error to expect, as a share of the weights' 2-norm; 0 if it is as good as can be.
    error: float


SumWay: TypeAlias = Way[Callable[[], Sums]]
