"""Picks between the dense matrix and the grid, and keeps the latest of them for the next beam."""

import math
from collections.abc import Callable
from functools import partial
from typing import TypeVar
from weakref import WeakKeyDictionary

from ..._basics.caching import cached_property
from ..._basics.memory import TooLargeError
from ..._operators.choice import Candidate, Plan, ranked, record
from ..._operators.solvers.iteration import basis_bytes
from ..._operators.solvers.system import NotConverged
from .equation import Equation
from .gridded import GridLayers, Sizing, sized
from .layers import DenseLayers, Layers, dense_bytes, fill_seconds
from .ports import NO_SHARES, Shares
from .solver import FAULTY_MESH, Solver

_Result = TypeVar("_Result")

REVOLVED = "a body of revolution needs no mesh: see hydro.Revolved"
# Work that takes less is done in the plainest way, which is also the truest.
QUICK_SECONDS = 1.5
# After the grid has failed, the matrix may take so many seconds.
_LONGEST_FALLBACK = 3600.0

# They are far larger than any solution, so only one is kept for all hulls together.
_latest: "WeakKeyDictionary[Methods, tuple[str, Layers]]" = WeakKeyDictionary()


def release_layers() -> None:
    _latest.clear()


class Methods:
    """The ways to solve one equation."""

    def __init__(self, equation: Equation, shares: Shares = NO_SHARES, n_ports: int = 0) -> None:
        self._equation, self._shares, self._n_ports = equation, shares, n_ports
        self._n_hats = len(equation.surface.vertices)

    def dense_seconds(self, n_sides: int) -> float:
        return fill_seconds(self._equation, self._shares) + Solver.seconds(self._n_hats, n_sides)

    def seconds(self, n_sides: int, n_bytes: float) -> float:
        """Give the time of the quickest way that leaves room for so many bytes, from the start."""
        try:
            return next(ranked(self._candidates(n_sides, n_bytes, None), "auto"))[1].seconds
        except TooLargeError:
            return math.inf

    def run(
        self, work: Callable[[Layers], _Result], n_sides: int, n_bytes: float, *, keep: bool = False
    ) -> _Result:
        """Do `work`, which solves for so many sides and itself takes so many bytes."""
        # Taken out while in use, so that Ctrl-C or another thread never meets them half factored.
        held, layers = _latest.pop(self, (None, None))
        release_layers()
        failure = None
        for name, plan in ranked(self._candidates(n_sides, n_bytes, held), "auto"):
            if failure and plan.seconds > _LONGEST_FALLBACK:
                break
            if layers is None or name != held:
                layers = None
                layers = plan.run()
            try:
                result = work(layers)
            except NotConverged as reason:
                record("solve", name, f"gave up: {reason}")
                failure, layers = str(reason), None
                continue
            if keep:
                _latest[self] = name, layers
            return result
        raise ValueError(
            f"the boundary-element solve does not converge ({failure}): {FAULTY_MESH}, and for "
            "cavities that resonate without loss"
        )

    @cached_property
    def _sizing(self) -> Sizing:
        return sized(self._equation, self._shares)

    def _candidates(
        self, n_sides: int, n_bytes: float, held: str | None
    ) -> list[Candidate[Callable[[], Layers]]]:
        """What is `held` has had its set-up and its memory."""
        parts = self._equation, self._shares, self._n_ports
        n_faces = len(self._equation.surface.faces)
        hint = (
            f"the hull has {n_faces} faces at this frequency; use a lower one, remesh=, a "
            f"shorter hull, or fewer ports or beams at a time; {REVOLVED}"
        )

        def dense() -> Plan[Callable[[], Layers]]:
            seconds, own = Solver.seconds(self._n_hats, n_sides), basis_bytes(self._n_hats, n_sides)
            if held != "dense":
                seconds = self.dense_seconds(n_sides)
                own += dense_bytes(n_faces, self._n_ports)
            own += 48.0 * n_sides * self._n_hats  # all the sides at once
            return Plan(seconds, own + n_bytes, partial(DenseLayers, *parts), hint=hint)

        def grid() -> Plan[Callable[[], Layers]]:
            sizing, is_new = self._sizing, held != "grid"
            seconds = is_new * sizing.set_up_seconds + n_sides * sizing.side_seconds
            build = partial(GridLayers, *parts, sizing.split)
            return Plan(seconds, is_new * sizing.n_bytes + n_bytes, build, hint=hint)

        return [
            Candidate("dense", 0, dense),
            Candidate("grid", QUICK_SECONDS * (held != "grid"), grid),
        ]
