"""The check that every rule makes of its arguments' shapes."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, ParamSpec

from .._basics.checks import numbers
from .._basics.stacks import broadcast_in_memory
from .._basics.types import Figure

# A rule holds up to ten arrays of its result's size at once.
_BYTES_FOR_A_RESULT = 80
_NOT_BROADCAST = ("medium", "band")
_Arguments = ParamSpec("_Arguments")


def broadcasting(rule: Callable[_Arguments, Figure]) -> Callable[_Arguments, Figure]:
    """Check first that a rule's arguments broadcast, and to a size that fits in memory."""
    names = list(inspect.signature(rule).parameters)

    @functools.wraps(rule)
    def checked(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> Figure:
        given: dict[str, Any] = dict(zip(names, args, strict=False)) | kwargs
        stacked = [name for name in names if name in given and name not in _NOT_BROADCAST]
        shapes = {name: numbers(given[name], name).shape for name in stacked}
        broadcast_in_memory(shapes, _BYTES_FOR_A_RESULT)
        return rule(*args, **kwargs)

    return checked
