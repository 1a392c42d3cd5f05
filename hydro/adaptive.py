"""Adaptive nulling. A state is a value, so a recording can be run block by block:

>>> import numpy as np
>>> state = Canceller(np.zeros(1), step=1)
>>> cleaned, state = state.run([[1, 2j]], reference=[3, 6j])
>>> cleaned.tolist(), state.weights.tolist()
([(3+0j), 0j], [(3+0j)])
"""

from ._analyses.adaptation import Canceller, PowerMinimiser

__all__ = ["Canceller", "PowerMinimiser"]
