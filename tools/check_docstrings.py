"""Holds the docstring of every public name to numpydoc's rules, and its signature to ours.

`make lint` checks them all. Arguments narrow the check to some names, files or folders:

    python tools/check_docstrings.py steer hydro.noise hydro/_analyses/beam.py

A class of results lists its fields under Attributes, and a property needs only a summary.
"""

import functools
import inspect
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from interface import RESULTS, core_objects, public_objects
from numpydoc.docscrape import get_doc_object
from numpydoc.validate import Validator, validate

# An extended summary, See Also and Examples are for where they help.
_OPTIONAL = {"ES01", "SA01", "EX01"}
_PROPERTIES = (property, functools.cached_property)


def documented() -> Iterator[tuple[str, Any, str]]:
    """Yield each public function, class, method and property once, with its name and module."""
    seen = set()
    for name, member in (public_objects() | core_objects()).items():
        if not callable(member) or id(member) in seen:
            continue
        seen.add(id(member))
        yield name, member, member.__module__
        for base in getattr(member, "__mro__", ()):
            for key, found in vars(base).items() if base.__module__.startswith("hydro") else ():
                if key.startswith("_") or id(found) in seen:
                    continue
                if found is inspect.getattr_static(member, key) and _is_member(found):
                    seen.add(id(found))
                    yield f"{name}.{key}", getattr(member, key), base.__module__


def _is_member(found: Any) -> bool:
    return isinstance(found, (*_PROPERTIES, classmethod)) or (
        callable(found) and inspect.isroutine(found)
    )


def docstring_faults(name: str, member: Any) -> Iterator[str]:
    if not inspect.getdoc(member):
        yield "GL08 It has no docstring"
    # help() shows the base class's text for a method that has none of its own.
    elif member.__doc__ and not isinstance(member, _PROPERTIES):
        doc = get_doc_object(member, config={"show_class_members": False})
        ignored = set(_OPTIONAL)
        if name.startswith("hydro_core."):
            ignored.add("GL02")  # Cython strips the last line break as it adds the signature.
        if inspect.isclass(member):
            ignored.add("SS05")  # The summary is a noun, which may be plural.
            fields = {key for entry in doc["Attributes"] for key in entry.name.split(", ")}
            taken = set(Validator(doc).signature_parameters) - {"*args", "**kwargs"}
            if name in RESULTS or taken <= fields:
                ignored.add("PR01")
            if name in RESULTS or not taken:
                for key in inspect.get_annotations(member):
                    if not key.startswith("_") and key not in fields:
                        yield f"The field {key} is not under Attributes"
            if not taken:  # A compiled class has no signature.
                ignored.add("PR02")
        errors = validate(name)["errors"]
        yield from (f"{code} {text}" for code, text in errors if code not in ignored)


def signature_faults(member: Any) -> Iterator[str]:
    if isinstance(member, _PROPERTIES):
        member = member.fget if isinstance(member, property) else member.func
    try:
        signature = inspect.signature(member)
    except ValueError:
        return
    if re.search(r"(^|\| )(typing\.)?Any\b", str(signature.return_annotation)):
        yield "Its result is typed Any"
    if "_SupportsArray" in str(signature) or "numpy.dtype[" in str(signature):
        yield "help() would spell out its types: add `from __future__ import annotations`"
    if "ForwardRef" in str(signature):
        yield "help() would show ForwardRefs: decorate it with `brief` or `as_written`"
    for one in signature.parameters.values() if inspect.isroutine(member) else ():
        if one.annotation in ("str", str) and one.name in ("method", "phase", "plane"):
            yield f"The option {one.name} must be a Literal"


def is_picked(picks: list[str], name: str, module: str) -> bool:
    file = Path(sys.modules[module].__file__ or "").resolve()
    return not picks or any(
        f".{pick}." in f".{name}." or file.is_relative_to(Path(pick).resolve()) for pick in picks
    )


def main(picks: list[str]) -> int:
    picked = [one for one in documented() if is_picked(picks, one[0], one[2])]
    faults = [
        f"{module}: {name}: {fault}"
        for name, member, module in picked
        for fault in (*docstring_faults(name, member), *signature_faults(member))
    ]
    print(*faults, f"{len(faults)} faults in {len(picked)} public names", sep="\n")
    return 1 if faults or not picked else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
