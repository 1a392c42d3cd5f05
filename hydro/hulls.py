"""Ready-made meshes for `Hull`, and a check of any mesh. Sizes are in m.

>>> box(2.0, 1.0, 0.5)
<Hull of 12 faces, 2 x 1 x 0.5 m>
"""

from ._antennas.hull_convergence import RefinementChange, refinement_change
from ._antennas.hull_shapes import box, cylinder, sphere, spheroid

__all__ = ["RefinementChange", "box", "cylinder", "refinement_change", "sphere", "spheroid"]
