"""A whole design as one value, from Python or from one TOML file."""

from ._study.detection import Active, Passive
from ._study.file import read
from ._study.requirements import Requirement
from ._study.study import Study
from ._study.verdicts import Verdict

__all__ = ["Active", "Passive", "Requirement", "Study", "Verdict", "read"]
