"""Objects that hold arrays and still cannot be changed."""

from __future__ import annotations

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .medium import Medium
from .reprs import shown

_Array = TypeVar("_Array", bound=NDArray[Any])


def read_only(array: _Array) -> _Array:
    """Lock an array that nobody else holds."""
    array.flags.writeable = False
    return array


class Immutable:
    """Fields are set once, through `_set`, which also locks arrays; pickling keeps the locks."""

    def _set(self, **fields: object) -> None:
        for name, value in fields.items():
            vars(self)[name] = read_only(value) if isinstance(value, np.ndarray) else value

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"cannot set {name}: a {type(self).__name__} is immutable")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"cannot delete {name}: a {type(self).__name__} is immutable")


class Value(Immutable):
    """Is compared by its `_fields`, and shows those that are set."""

    _fields: tuple[str, ...] = ()

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and all(
            np.array_equal(getattr(self, name), getattr(other, name)) for name in self._fields
        )

    def __hash__(self) -> int:
        return hash(type(self))

    def __repr__(self) -> str:
        values = ((name, getattr(self, name)) for name in self._fields)
        fields = (f"{name}={shown(value)}" for name, value in values if not _is_default(value))
        return f"{type(self).__name__}({', '.join(fields)})"


def _is_default(value: object) -> bool:
    return value is None or (isinstance(value, Medium) and value == Medium())
