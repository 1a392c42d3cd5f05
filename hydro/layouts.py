"""Arrays of regular shape about the origin. Lengths are in m and angles in degrees.

Each builder passes further keywords (`element`, `baffle`, `medium`, ...) on to `Array`. With two
counts the second index runs fastest, so results reshape to (first count, second count). Curved
layouts face outwards unless a plane or `normals` says otherwise.
"""

from ._antennas.layouts import arc, cylinder, grid, line, ring, sphere, triangular_grid

__all__ = ["arc", "cylinder", "grid", "line", "ring", "sphere", "triangular_grid"]
