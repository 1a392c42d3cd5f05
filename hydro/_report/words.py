"""Numbers and lists as they are written on the page."""

import math
import re
from collections.abc import Sequence

from .._basics.types import Floats
from .._plot.canvas import signed as signed
from .._plot.figures import SILENT_DB
from .._study.labels import LABELS

_MOST_LISTED = 8


def number(value: float, digits: int = 2, *, significant: int = 0) -> str:
    """Write so many decimals, or more where a small value needs them."""
    if not math.isfinite(value):
        return "none" if math.isnan(value) else signed("∞" if value > 0 else "-∞")
    if significant and value:
        if not 1e-6 <= abs(value) < 1e9:
            return signed(f"{value:.{significant - 1}e}")
        digits = max(digits, significant - 1 - math.floor(math.log10(abs(value))))
    return signed(f"{value:z.{digits}f}")


def figure(name: str, value: float) -> str:
    label = LABELS[name]
    if label.units.startswith("dB") and value < SILENT_DB:
        return "silent"
    if value == math.inf:
        return "unbounded"
    return number(value, label.digits, significant=0 if label.units.startswith("dB") else 3)


def short(value: float, significant: int = 6) -> str:
    return signed(f"{value:z.{significant}g}")


def vector(components: Floats) -> str:
    return f"({', '.join(short(x, 5) for x in components.round(9) + 0.0)})"


def hertz(frequency: float) -> str:
    return f"{short(frequency / 1e3)} kHz" if frequency >= 1e3 else f"{short(frequency)} Hz"


def aim(frequency: float, azimuth: float, elevation: float) -> str:
    return f"{hertz(frequency)}, {steering(azimuth, elevation)}"


def steering(azimuth: float, elevation: float) -> str:
    return f"azimuth {short(azimuth)}°, elevation {short(elevation)}°"


def signed_numbers(text: str) -> str:
    """Give numbers a true minus sign, and leave hyphens alone."""
    return re.sub(r"-(?=\d)", "\N{MINUS SIGN}", text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str], separator: str = ", ") -> str:
    more = len(items) - _MOST_LISTED
    return separator.join(items[:_MOST_LISTED]) + (f" and {more:,} more" if more > 0 else "")
