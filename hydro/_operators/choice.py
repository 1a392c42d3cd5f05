"""Picks the cheapest way to do a job at the accuracy asked for, and says which it picked."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar, get_args

from .._basics.checks import finite_number
from .._basics.memory import TooLargeError, require_memory
from .._basics.types import (
    Floats,
    NearMethod,
    PatternMethod,
    PowerMethod,
    ProductMethod,
    SolveMethod,
)

TOLERANCE = 1e-12
METHODS = {
    "pattern": get_args(PatternMethod)[1:],
    "power": get_args(PowerMethod)[1:],
    "product": get_args(ProductMethod)[1:],
    "solve": get_args(SolveMethod)[1:],
    "near field": get_args(NearMethod)[1:],
}
FINEST = 1e-15
_Run = TypeVar("_Run")


class Request(NamedTuple):
    """What the caller asks of a job. `levels` gives a size that each beam's far field reaches."""

    method: str = "auto"
    tolerance: float = TOLERANCE
    levels: Callable[[], Floats] | None = None

    @classmethod
    def checked(cls, job: str, method: str, tolerance: float) -> Request:
        if not isinstance(method, str) or (method != "auto" and method not in METHODS[job]):
            raise ValueError(f'method must be "auto" or {_listed(METHODS[job])}; got {method!r}')
        if type(tolerance) is not float:
            tolerance = finite_number(tolerance, "tolerance")
        if not 0 < tolerance < 1:
            raise ValueError(
                f"tolerance is {tolerance:g}: it is a relative error, above 0 and under 1"
            )
        return cls(method, max(tolerance, FINEST))

    @property
    def digits(self) -> float:
        return -math.log10(self.tolerance)


AUTO = Request()


class Unsuited(Exception):
    """Says why a method cannot do this job."""


@dataclass
class Plan(Generic[_Run]):
    seconds: float
    n_bytes: float
    run: _Run
    detail: str = ""
    hint: str = ""  # what would spare the memory


@dataclass
class Candidate(Generic[_Run]):
    """`plan` may search for structure, so it is called only if `least_seconds` could win.

    It gives the way, or a new option if it has only learnt to raise that bound.
    """

    method: str
    least_seconds: float
    plan: Callable[[], Plan[_Run] | Candidate[_Run]]


def ranked(candidates: Sequence[Candidate[_Run]], method: str) -> Iterator[tuple[str, Plan[_Run]]]:
    """Yield the ways that suit and fit in memory, quickest first; raise if there is none."""
    require_among([candidate.method for candidate in candidates], method)
    queue: list[tuple[float, int, Candidate[_Run] | Plan[_Run]]] = sorted(
        (candidate.least_seconds, index, candidate)
        for index, candidate in enumerate(candidates)
        if method in ("auto", candidate.method)
    )
    refusal: ValueError | None = None
    found, hint = False, "use fewer elements" if method == "auto" else 'use method="auto"'
    least_bytes = math.inf  # of the plans that do not fit; the refusal names the closest to fitting
    while queue:
        _, index, first = heapq.heappop(queue)
        name = candidates[index].method
        if isinstance(first, Plan):
            found = True
            yield name, first
            continue
        n_bytes = math.inf
        try:
            planned = first.plan()
            if isinstance(planned, Plan):
                hint, n_bytes = planned.hint or hint, planned.n_bytes
                require_memory(planned.n_bytes, f'method "{name}"', hint)
            seconds = planned.seconds if isinstance(planned, Plan) else planned.least_seconds
            heapq.heappush(queue, (seconds, index, planned))
        except TooLargeError as error:
            if n_bytes <= least_bytes:
                refusal, least_bytes = error, n_bytes
        except Unsuited as reason:
            refusal = refusal or ValueError(
                f'method "{name}" does not suit: {reason}; use method="auto"'
            )
    if refusal is not None and not found:
        raise refusal


def quickest(job: str, candidates: Sequence[Candidate[_Run]], method: str) -> Plan[_Run]:
    name, plan = next(ranked(candidates, method))
    record(job, name, plan.detail)
    return plan


def only_method(job: str, name: str, request: Request) -> None:
    """Record the one method that an operator has, and refuse a request for another."""
    require_among([name], request.method)
    record(job, name)


def require_among(names: Sequence[str], method: str) -> None:
    if method != "auto" and method not in names:
        raise ValueError(
            f'method "{method}" does not suit this antenna: use "auto" or {_listed(names)}'
        )


def _listed(names: Sequence[str]) -> str:
    return " or ".join(f'"{name}"' for name in dict.fromkeys(names))


@dataclass(frozen=True)
class MethodUsed:
    """One choice of a method, as `methods_used` lists it.

    Attributes
    ----------
    job : str
        "pattern", "power", "product" or "solve". A near field is a product.
    method : str
        A value of the `method` argument.
    detail : str
        For people to read. Its wording may change.
    """

    job: str
    method: str
    detail: str = ""


_logs: ContextVar[tuple[list[MethodUsed], ...]] = ContextVar("logs", default=())


def record(job: str, method: str, detail: str = "") -> None:
    for log in _logs.get():
        log.append(MethodUsed(job, method, detail))


@contextmanager
def unrecorded() -> Iterator[None]:
    """Keep the work of a check out of `methods_used`."""
    token = _logs.set(())
    try:
        yield
    finally:
        _logs.reset(token)


@contextmanager
def methods_used() -> Iterator[list[MethodUsed]]:
    """List the methods that this thread's calls pick inside a `with` block, in order.

    A directivity by quadrature is followed by its patterns, and a solve that gives up on one method
    by the next.

    Yields
    ------
    list of MethodUsed
        It grows as the calls are made.

    Examples
    --------
    >>> import hydro
    >>> array = hydro.layouts.grid(100, 100, 0.5)
    >>> with hydro.methods_used() as used:
    ...     _ = hydro.directivity(hydro.steer(array, 1500.0, [0, 0, 1]))
    >>> used[0].method
    'lattice'
    """
    log: list[MethodUsed] = []
    token = _logs.set((*_logs.get(), log))
    try:
        yield log
    finally:
        _logs.reset(token)
