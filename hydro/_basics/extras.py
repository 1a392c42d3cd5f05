"""Packages that only some jobs need."""

import importlib
from types import ModuleType


def require_extra(package: str, extra: str, job: str) -> ModuleType:
    try:
        return importlib.import_module(package)
    except ImportError as error:
        raise ImportError(
            f'{job} needs {package}: run pip install {package}, or pip install ".[{extra}]" '
            "in a clone of hydro"
        ) from error
