"""A set of directions, with what the methods need to know about it."""

from typing import NamedTuple

import numpy as np

from hydro_core import label_keys, pair_opposites

from ..._basics.caching import cached_property
from ..._basics.sphere_rules import SmoothRule
from ..._basics.types import Floats, Indices

# Past this the table of directions leaves the cache, and they are most likely a rule's.
_MOST_COMPARED = 2**19


class Shadows(NamedTuple):
    """The distinct parts of some wave vectors along one to three axes."""

    n_targets: int
    half_spans: Floats
    targets: Floats  # (axes, n_targets)
    copies: Indices | slice  # the target of each wave vector


class Waves:
    """Wave vectors `wavenumber` times `vectors` (M, 3), none of which is longer than 1.

    Only unit vectors can be `on_rings` about z.
    """

    def __init__(self, vectors: Floats, wavenumber: float, *, on_rings: bool = True) -> None:
        self.vectors, self.wavenumber, self.on_rings = vectors, wavenumber, on_rings
        self.count = len(vectors)

    @cached_property
    def pairs(self) -> Indices:
        return pair_opposites(self.vectors)

    @property
    def n_lanes(self) -> int:
        """How many need a sine and cosine of their own."""
        return len(self.pairs)

    @cached_property
    def ring_sines(self) -> Floats:
        """sin θ of each ring about z, taking those above and below the equator as one."""
        heights = np.abs(self.vectors[:, 2])
        picks = label_keys((heights * 2.0**46 + 0.5).astype(np.intp))[0]
        return np.sqrt(np.maximum(1 - heights[picks] ** 2, 0))

    def along(self, axes: Floats) -> Shadows:
        """Directions that are mirror images in a flat array's plane have one shadow on it."""
        targets = axes @ self.vectors.T * self.wavenumber
        copies: Indices | slice = slice(None)
        if len(axes) < 3 and self.count <= _MOST_COMPARED:
            bits = targets.view(np.int64)
            picks, labels = label_keys(bits[0] * 1_000_003 + (bits[-1] ^ (bits[-1] >> 31)))
            kept = targets.take(picks, axis=1)
            if len(picks) < self.count and np.array_equal(kept.take(labels, axis=1), targets):
                targets, copies = kept, labels
        return Shadows(targets.shape[1], np.ptp(targets, axis=1) / 2, targets, copies)


class RuleWaves(Waves):
    """The same for one block of a rule's directions, to cost them without making them."""

    def __init__(self, rule: SmoothRule, wavenumber: float, n_blocks: int) -> None:
        super().__init__(np.empty((0, 3)), wavenumber, on_rings=rule.is_about_z)
        self._rule, self.count = rule, rule.size // n_blocks

    @property
    def n_lanes(self) -> int:
        return self.count // 2

    @cached_property
    def ring_sines(self) -> Floats:
        return np.sin(np.linspace(0, np.pi / 2, self._rule.n_rings))

    def along(self, axes: Floats) -> Shadows:
        return Shadows(self.count, np.full(len(axes), self.wavenumber), np.empty(0), slice(None))
