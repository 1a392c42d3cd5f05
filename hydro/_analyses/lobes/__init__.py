"""Main lobe, width and side lobes along a great circle.

`sampling` evaluates the fields of many beams at once, `interpolant` fits them along arcs, and the
core's `Curves` finds their lobes. `mirrors` picks out the main lobe's images, `figures` reports,
and `doubts` warns where those figures would mislead. `ranges` puts a near field in the far
field's place.
"""

from .figures import Lobes, lobes

__all__ = ["Lobes", "lobes"]
