"""A whole design as one value, from Python or from one TOML file."""

from ._study.file import read
from ._study.study import Study

__all__ = ["Study", "read"]
