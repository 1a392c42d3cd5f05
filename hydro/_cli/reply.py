"""What a command has to say."""

import math
from typing import Any, NamedTuple


class Reply(NamedTuple):
    text: str
    data: dict[str, Any] | None = None
    """For --json."""
    failure: str = ""
    """What is missing from a result that is otherwise good."""
    unmet: bool = False
    """Whether a requirement fails."""


def json_number(value: float) -> float | None:
    """JSON has neither NaN nor infinity."""
    return float(value) if math.isfinite(value) else None
