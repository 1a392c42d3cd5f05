"""A contest of many starts, in which ever fewer go on to ever sharper norms."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Generic, NamedTuple, TypeVar

from hydro_core._placing import Samples

from .annulus import Annulus

_Layout = TypeVar("_Layout")
Report = Callable[[float], None]


class Stage(NamedTuple):
    """A descent of the norm of this order, on so many samples to a lobe's width.

    A low order is smooth and finds the basin, and a high one comes close to the peak level.
    """

    order: int
    density: float
    iterations: int

    def settings(self, annulus: Annulus) -> tuple[int, int, float, float]:
        """Give a descent its order, iterations, longest move and least worthwhile gain."""
        return self.order, self.iterations, 0.5 / annulus.outer, 0.01 / self.order

    def work(self, annulus: Annulus) -> float:
        """Estimate its cost in multiply-adds; a sample's own is that of some 30 elements."""
        return 4 * self.iterations * (annulus.count + 30) * annulus.n_samples(self.density)


class Contest(Generic[_Layout]):
    """Keeps layouts in order of merit, and reports how much of the `planned` work is done."""

    def __init__(
        self,
        annulus: Annulus,
        descend: Callable[[_Layout, Samples, Stage, Report], tuple[float, _Layout]],
        planned: Iterable[tuple[int, Sequence[Stage]]],
        reach: Report,
    ) -> None:
        self._annulus, self._descend, self._reach = annulus, descend, reach
        self._total, self._done, self._step = work_of(planned, annulus), 0.0, 0.0
        self._samples: dict[float, Samples] = {}

    def run(self, layout: _Layout, stages: Sequence[Stage]) -> tuple[float, _Layout]:
        for stage in stages:
            if stage.density not in self._samples:
                self._samples[stage.density] = self._annulus.samples(stage.density)
            self._step = stage.work(self._annulus)
            value, layout = self._descend(layout, self._samples[stage.density], stage, self._report)
            self._report(1)
            self._done += self._step
        return value, layout

    def best(
        self, layouts: Iterable[_Layout], stages: Sequence[Stage], count: int
    ) -> list[tuple[float, _Layout]]:
        """Take each layout through the stages, and give the `count` best with their values."""
        kept: list[tuple[float, _Layout]] = []
        for layout in layouts:
            kept = sorted([*kept, self.run(layout, stages)], key=lambda entry: entry[0])[:count]
        # Fine samples are large, and a later round has finer ones.
        self._samples = {stages[-1].density: self._samples[stages[-1].density]}
        return kept

    def _report(self, share: float) -> None:
        self._reach((self._done + share * self._step) / self._total)


def work_of(planned: Iterable[tuple[int, Sequence[Stage]]], annulus: Annulus) -> float:
    return sum(count * stage.work(annulus) for count, stages in planned for stage in stages)
