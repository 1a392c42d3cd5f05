"""The kinds of element that an array is made of."""

from dataclasses import dataclass

from .._basics.checks import positive_number


class Element:
    """What placing an element needs to know of it."""

    @property
    def _reach(self) -> float:
        """The distance from its centre to its farthest point, m."""
        return 0.0


@dataclass(frozen=True)
class Point(Element):
    """An ideal sensor or source.

    Its weight is the volume velocity that enters the water, m³/s, so its far field is
    jkρc/4π per unit weight (2.43), and twice that on a rigid plane. It has no impedance matrix.
    """


@dataclass(frozen=True)
class _Round(Element):
    radius: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "radius", positive_number(self.radius, "radius"))

    @property
    def _reach(self) -> float:
        return self.radius


@dataclass(frozen=True)
class PulsatingSphere(_Round):
    """A sphere of `radius` a (m) whose weight is its radial velocity, m/s.

    z11 = 4πa²ρc jka/(1 + jka), and at a distance d, z12 = Re z11 · j exp(-jkd)/(kd). This
    passive form conserves power. It leaves out the scattering of one sphere by another, which
    at d = 4a costs 2 % of z12 for ka = 0.3 and 40 % for ka = 1.
    """


@dataclass(frozen=True)
class CircularPiston(_Round):
    """A disc of `radius` a (m) in a rigid surface, whose weight is its normal velocity, m/s.

    In a plane its far field is jkρc a²/2 · 2 J1(x)/x with x = ka sin θ, (5.24). Pistons may
    touch but not overlap.
    """
