"""A TOML value, checked against the annotation of the parameter that it is for."""

import collections.abc
import difflib
import reprlib
from collections.abc import Iterable, Iterator
from types import UnionType
from typing import Any, Literal, NamedTuple, Union, get_args, get_origin

_LISTS = (list, tuple, collections.abc.Sequence, collections.abc.Iterable)
_SCALARS: dict[Any, tuple[str, tuple[type, ...]]] = {
    bool: ("true or false", (bool,)),
    int: ("a whole number", (int,)),
    float: ("a number", (int, float)),
    str: ("text in quotes", (str,)),
}


class Form(NamedTuple):
    """One way to write a value. `read` raises `ValueError` for any other."""

    description: str
    read: collections.abc.Callable[[Any], Any]


def converted(value: Any, annotation: Any, key: str) -> Any:
    forms = list(forms_of(annotation))
    try:
        return _by_first(forms, value)
    except ValueError:
        wanted = " or ".join(dict.fromkeys(form.description for form in forms))
        raise ValueError(f"{key} must be {wanted}, got {reprlib.repr(value)}") from None


def forms_of(annotation: Any) -> Iterator[Form]:
    """Yield none for what only Python can give, such as a function."""
    options = list(_options(annotation))
    if bytes in options:  # NumPy's ArrayLike, which admits more than hydro does
        yield Form("a number or a list of numbers", _numbers)
        options = [one for one in options if get_origin(one) is collections.abc.Mapping]
    for option in options:
        origin, arguments = get_origin(option), get_args(option)
        if option is complex:
            yield Form('a number such as 2.5 or "1-2j"', _number)
        elif option in _SCALARS:
            yield _scalar(*_SCALARS[option])
        elif origin is Literal:
            yield from map(_literal, arguments)
        elif origin in _LISTS and (inner := list(forms_of(arguments[0]))):
            yield _list(inner)
        elif origin is collections.abc.Mapping and (inner := list(forms_of(arguments[1]))):
            yield _mapping(inner)


def closest(word: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    matches = difflib.get_close_matches(word.lower()[:100], list(known), 1, likeness)
    return next(iter(matches), None)


def nearest(word: str, known: Iterable[str]) -> str:
    """Give the end of a message about an unknown word."""
    names = list(known)
    if close := closest(word, names):
        return f'did you mean "{close}"?'
    return f"choose from {', '.join(names)}" if names else "none is taken here"


def _options(annotation: Any) -> Iterator[Any]:
    annotation = getattr(annotation, "__value__", annotation)  # of a `type` statement
    if get_origin(annotation) in (Union, UnionType):
        for option in get_args(annotation):
            yield from _options(option)
    else:
        yield annotation


def _by_first(forms: list[Form], value: Any) -> Any:
    for form in forms:
        try:
            return form.read(value)
        except ValueError:
            continue
    raise ValueError


def _of_type(value: Any, *types: type) -> Any:
    if type(value) not in types:
        raise ValueError
    return value


def _number(value: Any) -> Any:
    """TOML has no complex numbers, so they are text."""
    if isinstance(value, str) and "j" in value:
        return complex(value.replace(" ", ""))
    return _of_type(value, int, float)


def _numbers(value: Any) -> Any:
    return [_numbers(item) for item in value] if isinstance(value, list) else _number(value)


def _scalar(description: str, types: tuple[type, ...]) -> Form:
    return Form(description, lambda value: _of_type(value, *types))


def _literal(word: Any) -> Form:
    return Form(f'"{word}"', lambda value: [word][[word].index(value)])


def _list(inner: list[Form]) -> Form:
    return Form(
        f"a list, each entry {' or '.join(form.description for form in inner)}",
        lambda value: [_by_first(inner, item) for item in _of_type(value, list)],
    )


def _mapping(inner: list[Form]) -> Form:
    return Form(
        "a table of those",
        lambda value: {key: _by_first(inner, item) for key, item in _of_type(value, dict).items()},
    )
