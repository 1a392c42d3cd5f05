"""Reprs that fit on one line, whatever an object holds."""

import reprlib
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

import numpy as np

_Class = TypeVar("_Class", bound=type)

_WIDTH = 240
_FEW = 6


def shown(value: Any) -> str:
    """Show a setting exactly, or only its shape if it is long."""
    if isinstance(value, np.ndarray):
        return repr(value.tolist()) if value.size <= _FEW else f"<{value.shape}>"
    if isinstance(value, dict):
        return reprlib.repr(value)
    return getattr(value, "__name__", None) or repr(value)


def brief(cls: _Class) -> _Class:
    """Give a named tuple or a dataclass the `summary` of its public fields as its repr."""
    names = [name for name in cls.__annotations__ if not name.startswith("_")]

    def describe(self: object) -> str:
        return summary(self, {name: getattr(self, name) for name in names})

    cls.__repr__ = describe  # type: ignore[method-assign, assignment]
    return as_written(cls)


def as_written(cls: _Class) -> _Class:
    """Let help() show a named tuple's types as they were written, and not as ForwardRefs."""
    if issubclass(cls, tuple):
        cls.__new__.__annotations__ = {
            name: getattr(kind, "__forward_arg__", kind)
            for name, kind in cls.__annotations__.items()
        }
    return cls


def summary(owner: object, fields: Mapping[str, object]) -> str:
    """Show the fields that are set, to six digits, and leave out the longest until they fit."""
    texts = {name: _rounded(value) for name, value in fields.items() if value is not None}

    def line() -> str:
        return f"{type(owner).__name__}({', '.join(map('='.join, texts.items()))})"

    for name in sorted(texts, key=lambda name: -len(texts[name])):
        if len(line()) > _WIDTH:
            texts[name] = "..."
    return line()


def leading_terms(terms: Iterable[str]) -> str:
    """Show a sum, and count the terms for which the line has no room."""
    texts = list(terms)
    ends = np.cumsum([len(text) + 3 for text in texts])
    if len(texts) < 2 or ends[-1] - 3 <= _WIDTH:
        return " + ".join(texts)
    count = max(1, int(np.searchsorted(ends, _WIDTH - 20)))
    return " + ".join([*texts[:count], f"<{len(texts) - count} more>"])


def _rounded(value: object) -> str:
    if isinstance(value, np.ndarray | np.generic) and value.size <= _FEW:
        value = value.tolist()
    if isinstance(value, list):
        return f"[{', '.join(map(_rounded, value))}]"
    return f"{value:.6g}" if isinstance(value, float | complex) else shown(value)
