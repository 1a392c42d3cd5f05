"""Values computed on first use."""

import functools
from typing import TYPE_CHECKING, Any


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

__all__ = ["cached_property"]
