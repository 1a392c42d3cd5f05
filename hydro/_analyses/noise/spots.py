"""The search of an intensity for spots that are too narrow for the panels' first nodes."""

from typing import NamedTuple

import numpy as np

from ..._basics.sky import Intensity, units_at
from ..._basics.stacks import chunks
from ..._basics.types import Floats

# Steps of 0.125 degrees, so that a disc 0.18 degrees across holds a sample.
_N_RINGS = 1440
# The first nodes are up to 1.1 degrees apart. A narrower spot stands above the samples that are
# this many steps away on both sides.
_REACH = 5
_CONTRAST = 1.05
_RINGS_AT_A_TIME = 24
_MOST_SPOTS = 200


class Spots(NamedTuple):
    elevations: Floats  # of the top of each spot or ridge, in radians
    azimuths: Floats
    # If there are too many to list, the power of the whole intensity, to check a rule against.
    power: float | None = None


def narrow_spots(intensity: Intensity) -> Spots:
    step = np.pi / _N_RINGS
    elevations = (np.arange(_N_RINGS) + 0.5) * step - np.pi / 2
    azimuths = (np.arange(2 * _N_RINGS) + 0.5) * step
    values = np.empty((_N_RINGS, 2 * _N_RINGS))
    for rings in chunks(_N_RINGS, _RINGS_AT_A_TIME):
        units = units_at(elevations[rings, None], azimuths)
        values[rings] = intensity(units.reshape(-1, 3)).reshape(units.shape[:2])

    around = np.pad(
        np.pad(values, [(_REACH,) * 2, (0, 0)], "edge"), [(0, 0), (_REACH,) * 2], "wrap"
    )
    inner, far = slice(_REACH, -_REACH), 2 * _REACH
    beside = np.minimum(
        np.maximum(around[:-far, inner], around[far:, inner]),
        np.maximum(around[inner, :-far], around[inner, far:]),
    )
    # What is under 1e-9 of the mean cannot matter, however sharply it stands out.
    narrow = values > _CONTRAST * beside + 1e-9 * values.mean()
    if not narrow.any():
        return Spots(np.empty(0), np.empty(0))

    from scipy.ndimage import label

    labels, count = label(narrow, np.ones((3, 3)))
    if count > _MOST_SPOTS:
        return Spots(np.empty(0), np.empty(0), values.sum(axis=1) @ np.cos(elevations) * step**2)
    rows, columns = np.nonzero(narrow)
    labels, heights = labels[rows, columns], values[rows, columns]
    order = np.lexsort((-heights, labels))
    tops = order[np.unique(labels[order], return_index=True)[1]]
    return Spots(elevations[rows[tops]], azimuths[columns[tops]])
