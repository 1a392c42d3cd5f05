"""Any function over a grid of values, as labelled data that is saved and can be resumed.

A `hydro.study.Study` has its own `run`, with the same options and the same kind of file.
"""

from ._sweep.dataset import read
from ._sweep.function import run

__all__ = ["read", "run"]
