"""Values computed on first use."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic, TypeVar

_Value = TypeVar("_Value")


class _Unlocked(functools.cached_property[Any]):
    """Python 3.11's own holds one lock for all instances, which a forked child can inherit."""

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        if instance is None:
            return self
        return vars(instance).setdefault(self.attrname, self.func(instance))


if TYPE_CHECKING:
    from functools import cached_property
else:
    cached_property = _Unlocked


class Latest(Generic[_Value]):
    """Keeps the value that was built last, for as long as the very same objects ask for it."""

    _kept: tuple[tuple[object, ...], _Value] | None = None

    def of(self, sources: tuple[object, ...], build: Callable[[], _Value]) -> _Value:
        kept = self._kept
        if kept is None or not all(map(_same, kept[0], sources)):
            kept = self._kept = sources, build()
        return kept[1]

    def __reduce__(self) -> tuple[Any, ...]:
        return Latest, ()


def _same(first: object, second: object) -> bool:
    return first is second or (type(first) is float and first == second)


__all__ = ["Latest", "cached_property"]
