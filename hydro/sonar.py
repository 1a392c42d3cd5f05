"""The passive and active sonar equations.

Levels are rms, in dB re 1 µPa, and ranges are in m. hydro does not model propagation: the
transmission loss is your function or table, or else spherical spreading with absorption.
"""

from ._analyses.sonar.budget import Budget
from ._analyses.sonar.equations import active, passive

__all__ = ["Budget", "active", "passive"]
