"""What is asked of a pulse: its outputs, and the frequencies and accuracy that they need."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._basics.accuracy import EPSILON, TOLERATED, warn_accuracy
from ..._basics.memory import require_memory
from ..._basics.types import Complexes, Floats, Indices
from ..._operators.choice import Request
from .ports import Ports
from .pulse import MOST_UNTRUSTED, TRUSTED, Pulse
from .sweeping import Response, Sweeper

_WHEN_UNTRUSTED = 1e-3  # a closer tolerance buys nothing if the samples are too few
_ROUGHEST = 0.005  # a body's own error loosens the tolerance only this far
# A solved body costs far the most at the top of the band, and the bound on what lies above that is
# two or three times too high. So the bound may reach this many times the body's own error.
_OVER_ROUGHNESS = 4
_FOR_EACH_END = 0.3  # of the tolerance
# What lies outside a band adds in squares: an rms of δ there raises one of r by δ²/2r. The band is
# chosen for a point whose r is this share of the map's highest.
_WEAKEST = 0.03
_FINEST = 1e-13
_FAINTEST = 1e-150  # whose square is still a number
TOO_LONG = "ask for fewer signals, lower the rate, or check that delays and times are in s"


class Outputs(NamedTuple):
    """K signals. Each is expected to answer an impulse between its `first` and `last`, in s.

    `sizes` are rough values of the response, which tell what is rounding. Among outputs of one of
    the `kinds`, none is held to less than the tolerance times `floor` times the strongest.
    """

    response: Response
    first: Floats
    last: Floats
    sizes: Floats
    kinds: Indices
    width: int  # the values that one frequency needs room for
    floor: float = 0.1
    apart: bool = False  # whether weak outputs need no closer tolerance of the model

    def some(self, picks: Indices) -> "Outputs":
        return self._replace(
            response=lambda *asked: self.response(*asked)[:, picks],
            first=self.first[picks],
            last=self.last[picks],
            sizes=self.sizes[picks],
            kinds=self.kinds[picks],
        )

    @property
    def spread(self) -> float:
        return float((self.last - self.first).max())

    @property
    def depth(self) -> float:
        """How far the weakest is expected to lie under the strongest."""
        sizes = self.sizes[self.sizes > 0]
        return 1.0 if self.apart or not len(sizes) else float(sizes.min() / sizes.max())


class Job:
    """A pulse through some antennas, whose response grows as f to the power `slope`.

    The `trends` are the curves that the response may follow downwards and upwards in frequency.
    `reach` is the longest path through the water, in m.
    """

    def __init__(
        self,
        pulse: Pulse,
        antennas: Sequence[Ports],
        tolerance: float,
        *,
        slope: int = 1,
        reach: float = 0.0,
    ) -> None:
        self.pulse = pulse
        self.limits = max(one.limits[0] for one in antennas), min(one.limits[1] for one in antennas)
        self.gain = np.prod([one.gain for one in antennas], axis=0)
        rising = self.gain * pulse.frequencies**slope
        self.trends = self.gain * antennas[0].paths.losses(pulse.frequencies, reach), rising
        self._roughness = min(max(one.roughness for one in antennas), _ROUGHEST)
        self.tolerance = max(tolerance, self._roughness / 2, _FINEST)
        # A gated burst as a velocity makes the pressure jump. Otherwise it only makes a kink.
        is_bare = slope > 0 and antennas[0].transducer is None
        most = MOST_UNTRUSTED if is_bare else TOLERATED
        if (share := pulse.untrusted_share(rising, slope)) > max(most, tolerance):
            self.tolerance = max(self.tolerance, _WHEN_UNTRUSTED)
            _warn_of_sampling(pulse, share, bare=is_bare)
        low, high = pulse.quantiles(rising, np.array([0.05, 0.95])).tolist()
        self.sweeper = Sweeper(
            (low, high), pulse.lowest, singly=any(one.singly for one in antennas)
        )

    @property
    def for_each_end(self) -> float:
        """The share of a peak that may lie beyond each end of the band."""
        return max(_FOR_EACH_END * self.tolerance, _OVER_ROUGHNESS * self._roughness)

    def scales(self, outputs: Outputs, levels: Floats) -> Floats:
        """Give the sizes of which the tolerance is a share, from the outputs' own levels."""
        strongest = np.zeros(outputs.kinds.max() + 1)
        np.maximum.at(strongest, outputs.kinds, levels)
        phases = 2 * np.pi * self.pulse.centre * np.maximum(-outputs.first, outputs.last)
        rounding = EPSILON * (100 + 10 * phases) * np.maximum(outputs.sizes, levels)
        least = np.maximum(outputs.floor * strongest[outputs.kinds], rounding / self.tolerance)
        return np.maximum(np.maximum(levels, least), _FAINTEST)

    def band(self, *, of_rms: bool = False) -> tuple[float, float]:
        """Give the band that any output may need, in Hz, or that its rms alone may."""
        share = self.for_each_end
        if of_rms:
            share = max(math.sqrt(2 * _WEAKEST * self.tolerance), self.tolerance)
        bands = [self.pulse.band(one, share, of_rms=of_rms) for one in (self.gain, *self.trends)]
        return min(low for low, _ in bands), max(high for _, high in bands)

    def harmonics(self, band: tuple[float, float], period: int) -> Indices:
        """Give the harmonics of a period, in samples, that cover a band within the limits."""
        step = self.pulse.rate / period
        low, high = self.limits[0], min(self.limits[1], self.pulse.frequencies[-1])
        first = max(math.floor(band[0] / step), math.ceil(low / step))
        last = min(math.ceil(band[1] / step), math.floor(high / step))
        require_memory(64.0 * (last - first), "the pulse's frequencies", TOO_LONG)
        return np.arange(first, max(first, last) + 1)

    def parts(
        self, outputs: Outputs, frequencies: Floats, spectrum: Complexes | None, tolerance: float
    ) -> Iterator[tuple[Indices, Complexes]]:
        within = max(tolerance, _FINEST / 10)
        return self.sweeper.parts(outputs.response, frequencies, spectrum, within, outputs.width)

    def values(
        self, outputs: Outputs, frequencies: Floats, spectrum: Complexes | None, tolerance: float
    ) -> Complexes:
        """Give the response, shape (F, K)."""
        shape = len(frequencies), len(outputs.first)
        require_memory(48.0 * math.prod(shape), "the response at all frequencies", TOO_LONG)
        result = np.zeros(shape, dtype=complex)
        for rows, values in self.parts(outputs, frequencies, spectrum, tolerance):
            if len(rows) == len(result):
                return values
            result[rows] = values
        return result


def checked_tolerance(tolerance: float) -> float:
    return Request.checked("product", "auto", tolerance).tolerance


def require_room(count: float, seconds: float, rate: float) -> None:
    """Refuse so many waveforms of this length, before any work."""
    what = f"a result of {count:.0f} waveforms of {seconds * rate:.3g} samples"
    require_memory(count * (24.0 * seconds * rate + 200), what, TOO_LONG)


def _warn_of_sampling(pulse: Pulse, share: float, *, bare: bool) -> None:
    jumps = "taper its ends, or give a transducer" if bare else "taper its ends"
    warn_accuracy(
        f"about {100 * share:.0f} % of the result comes from above {TRUSTED:g} of the waveform's "
        f"rate of {pulse.rate:g} Hz, where its samples do not define it: it is sampled too slowly, "
        f"or its band has no end, as a gated burst's has none. Raise the rate, or {jumps}"
    )
