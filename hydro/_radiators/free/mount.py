"""Which model elements get when there is no baffle."""

from functools import partial

from ..cluster.baffle import mount_scattering
from ..elements import LineElement, Point, PulsatingSphere
from ..identical import mount_identical
from ..layout import Layout
from ..monopole import Monopole
from ..mounting import Mounting
from ..overlap import refuse_round_overlap
from .directional import mount_patterns
from .lines import mount_lines
from .patterns import PatternElement


def mount_in_free_water(layout: Layout) -> Mounting:
    hint = "needs a rigid surface: pass a baffle, such as RigidPlane()"
    if any(isinstance(kind, PatternElement) for kind in layout.kinds):
        layout.require("in free water", hint, Point | PatternElement, PulsatingSphere, LineElement)
        return mount_patterns(layout)
    layout.require("in free water", hint, Point | PulsatingSphere, LineElement)
    if layout.all_are(LineElement):
        return mount_lines(layout)
    models = {kind.scattering for kind in layout.kinds if isinstance(kind, PulsatingSphere)}
    if len(models) > 1:
        raise ValueError(
            "element: some spheres have scattering=True and some do not; set it on all or on none"
        )
    if True in models:
        return mount_scattering(layout)
    layout.only_kind()
    refuse_round_overlap(layout)
    return mount_identical(layout, partial(Monopole, radius=layout.reach))
