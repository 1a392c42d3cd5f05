"""Main lobe, width and side lobes along a great circle.

`interpolant` models the field along the circle, `knots` finds every rise and fall of its level,
`circle` makes lobes of them, `mirrors` picks out the main lobe's images, `figures` reports,
and `doubts` warns where those figures would mislead.
"""

from .figures import Lobes, lobes

__all__ = ["Lobes", "lobes"]
