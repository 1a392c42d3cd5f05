"""The figures by which filters are judged, and whether they miss those of their design."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._basics.accuracy import held_warnings
from ..._basics.types import Floats, Plane
from ..beam import Beam
from ..excitation import Excitation
from ..gain import white_noise_gain_db
from ..lobes.figures import lobes

_WIDTH_SHARE, _GAIN_DB, _WHITE_NOISE_DB, _SIDELOBE_DB = 0.02, 0.25, 0.2, 3.0
# A deep side lobe may also rise by this share of the peak, which is -50 dB.
_NEGLIGIBLE = 0.003
# A white-noise gain this low is that of a null at toward, as in a difference beam.
_NULL_DB = -150.0


class Figures(NamedTuple):
    """Each has the rising frequencies as its last axis. What does not exist is NaN."""

    hertz: Floats
    widths: Floats  # a row for each cut
    sidelobe_db: Floats
    white_noise_db: Floats
    gain_db: Floats

    @classmethod
    def of(cls, beam: Beam, planes: Sequence[Plane]) -> Figures:
        def self_noise(part: Excitation) -> Floats:
            return np.linalg.norm(part.weights * part.radiator.noise_areas, axis=1)

        with held_warnings():  # they would speak of beams that the caller has not made
            cuts, gains = [lobes(beam, plane) for plane in planes], white_noise_gain_db(beam)
        hertz = np.broadcast_to(beam.frequency, beam.shape).ravel()
        order, white = hertz.argsort(), np.where(gains > _NULL_DB, gains, np.nan)
        return cls(
            hertz[order],
            np.array([np.ravel(cut.width)[order] for cut in cuts]),
            np.fmax.reduce([np.ravel(cut.sidelobe_db)[order] for cut in cuts]),
            white.ravel()[order],
            np.ravel(white + 20 * np.log10(beam._collect(self_noise)))[order],
        )

    def gain_over(self, design: Figures) -> Floats:
        return self.gain_db - np.interp(self.hertz, design.hertz, design.gain_db)

    def miss(self, design: Figures) -> str | None:
        """Describe each miss. Between two design frequencies, any figure between theirs will do."""
        below = np.searchsorted(design.hertz, self.hertz, "right") - 1
        sides = np.array([below, np.searchsorted(design.hertz, self.hertz)])

        def nearest(own: Floats, wanted: Floats) -> Floats:
            return np.clip(own, wanted[sides].min(axis=0), wanted[sides].max(axis=0))

        # Each row has a name, the values, the design's, and the miss in units of what is allowed.
        rows, in_null = [], np.isnan(design.gain_db)
        for own, wanted in zip(self.widths, design.widths, strict=True):
            # With a null at toward, lobes may measure the lobe on either side: skip those widths.
            aim = nearest(np.nan_to_num(own, nan=360), np.where(in_null, np.nan, wanted))
            excess = np.abs(np.nan_to_num(own, nan=360) / aim - 1) / _WIDTH_SHARE
            rows.append(("the width is {:.4g}° for {:.4g}°", own, aim, excess))
        aim = nearest(self.gain_db, design.gain_db)
        excess = np.abs(self.gain_db - aim) / _GAIN_DB
        rows.append(("the gain is {:z.2f} dB for {:z.2f} dB", self.gain_db, aim, excess))
        # These two are bounds, so only the design's worst counts.
        aim = np.full(len(self.hertz), np.fmin.reduce(design.white_noise_db))
        own = self.white_noise_db
        excess = (aim - own) / _WHITE_NOISE_DB
        rows.append(("the white-noise gain is {:z.2f} dB for {:z.2f} or more", own, aim, excess))
        worst = np.fmax.reduce(design.sidelobe_db, initial=-np.inf)
        aim, own = np.full(len(self.hertz), worst), self.sidelobe_db
        share = 10 ** (worst / 20)
        excess = 10 ** (own / 20) / max(share * 10 ** (_SIDELOBE_DB / 20), share + _NEGLIGIBLE)
        rows.append(("a side lobe is {:z.1f} dB for at most {:z.1f} dB", own, aim, excess))

        misses = []
        for text, own, aim, excess in rows:
            if excess[at := np.nan_to_num(excess).argmax()] > 1:
                misses.append(f"at {self.hertz[at]:.6g} Hz {text.format(own[at], aim[at])}")
        return "; ".join(misses) or None
