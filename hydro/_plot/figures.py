"""One figure of a study at all of its points, against its requirements."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._basics.types import Flags, Floats, Indices
from .._study.figures import measured
from .._study.labels import AXES, LABELS, checked_figure
from .._study.offer import offered
from .._study.requirements import Requirement
from .._study.study import Study
from .._study.verdicts import known_values, levels_to_judge, witness_of
from .canvas import (
    GREY,
    RED,
    Axes,
    axes_for,
    colour_bar,
    edges_of,
    frequency_scale,
    legend,
    level_colours,
    signed,
)
from .trends import draw_trends

MOST_LINES = 6
# A level under this is a null, whose depth is rounding.
SILENT_DB = -200.0
_MARKERS = "os^Dv*"
_MOST_TICKS = 10
_CROSS = {"marker": "X", "linestyle": "", "markeredgecolor": "white", "markeredgewidth": 0.7}


def trend(
    study: Study, figure: str, *, figures: Mapping[str, Any] | None = None, ax: Axes | None = None
) -> Axes:
    """Draw a study's figure at every frequency and steering, with any requirement on it.

    Up to six steerings get a line each, and more a row each in a map of colours. The bounds are
    drawn, and each point that fails has a cross. A study of under four frequencies is drawn against
    its longest axis.

    Parameters
    ----------
    study : hydro.study.Study
        A study of two or more points.
    figure : str
        The figure's name, such as "peak_sidelobe_db".
    figures : mapping, optional
        What `Study.figures` or `Study.run` gave; by default the figure is computed.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on; by default those of a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Raises
    ------
    ValueError
        If the study has one point, or no such figure, or no value of it at any point.
    """
    if not isinstance(study, Study):
        raise ValueError(f"study must be a Study, got {type(study).__name__}")
    if checked_figure(figure, "figure") not in offered(study):
        raise ValueError(f"this study has no {figure}: it has {', '.join(offered(study))}")
    if max(study.shape) == 1:
        raise ValueError("the study has one point, so no trend: give more frequencies or steerings")
    if figures is None or figure not in figures:
        figures = measured(study, (None, None, None), [figure])
    if figure not in figures:
        raise ValueError(f"{figure} could not be computed for this study")
    values, known = known_values(study, figures, figure)
    # Without a run's own record, a level that is NaN is that of a lobe which is absent.
    known |= "done" not in figures
    picks = [np.arange(count) for count in study.shape]
    witness = None
    if LABELS[figure].may_be_absent and np.isnan(values[known]).any():
        name = witness_of(figure)
        given = figures if name in figures else measured(study, (None, None, None), [name])
        witness = np.asarray(given[name])
    values, known = values.reshape(study.shape), known.reshape(study.shape)
    chart = Trend(study, figure, values, known, picks, witness)
    return chart.as_lines(ax) if len(chart.lines) <= MOST_LINES else chart.as_cells(ax)


class Trend:
    """A figure at the study's points that `picks` index, as rows along one of its three axes."""

    def __init__(
        self,
        study: Study,
        name: str,
        values: Floats,
        known: Flags,
        picks: Sequence[Indices],
        witness: Floats | None,
    ) -> None:
        self.label = LABELS[name]
        self.axes = [axis[own] for axis, own in zip(study._axes, picks, strict=True)]
        self.along = 0 if values.shape[0] >= 4 else int(np.argmax(values.shape))
        self.places = self.axes[self.along]
        self._others = [axis for axis in range(3) if axis != self.along]
        self.lines = list(np.ndindex(*(values.shape[axis] for axis in self._others)))
        self.rows = self.rows_of(values)
        self.bounds = [
            (one, self._as_rows(one._chosen(study._axes)[np.ix_(*picks)]))
            for one in study.requirements
            if one.figure == name
        ]
        self.failing = np.zeros(self.rows.shape, dtype=bool)
        levels = levels_to_judge(study, name, values, known, witness)
        for one, covered in self.bounds:
            self.failing |= covered & ~self._as_rows(_meets(one, levels))

    @property
    def across(self) -> str:
        return list(AXES)[self.along]

    def rows_of(self, values: Floats) -> Floats:
        silent = self.label.units.startswith("dB") & (values < SILENT_DB)
        return np.asarray(self._as_rows(np.where(silent | np.isinf(values), np.nan, values)))

    def line_at(self, index: tuple[int, ...]) -> int:
        return self.lines.index(tuple(index[axis] for axis in self._others))

    def name(self, line: int) -> str:
        """Say where a line is on the other axes, leaving out those that have only one place."""
        return ", ".join(
            signed(("{:z.6g} Hz", "az {:z.4g}°", "el {:z.4g}°")[axis].format(self.axes[axis][at]))
            for axis, at in zip(self._others, self.lines[line], strict=True)
            if len(self.axes[axis]) > 1
        )

    def as_lines(
        self, ax: Axes | None, chief: int = 0, variants: Mapping[str, Floats] | None = None
    ) -> Axes:
        """Lead with one line, and its `variants`. Too many others to tell apart are all grey."""
        self._require_values()
        order = [chief, *(line for line in range(len(self.lines)) if line != chief)]
        extra = {word: self.rows_of(values)[chief] for word, values in (variants or {}).items()}
        many, first = len(order) > MOST_LINES, self.name(chief)
        shown = order[:1] if many else order
        names = [self.name(line) or self.label.text.lower() * bool(extra) for line in shown]
        names += [f"{first}, {word}".lstrip(", ") for word in extra]
        axes = axes_for(ax, "rectilinear")
        rising = np.argsort(self.places)
        rows = np.array([*self.rows[shown], *extra.values()])
        if many:  # first, so that the scale is set for all
            rest = self.rows[order[1:]][:, rising].T
            grey = axes.plot(self.places[rising], rest, color=GREY, linewidth=0.6, alpha=0.55)
            grey[0].set_label(f"{len(order) - 1:,} others")
        # A place with no value may still fail, so it must be in the picture.
        axes.update_datalim(np.column_stack([self.places] * 2), updatey=False)
        before = len(axes.lines)
        draw_trends(self.places, rows, names, _titled(self.label), axes, self._across_title)
        own = axes.lines[before:]
        for line, marker in zip(own, _MARKERS, strict=False):
            line.set_marker(marker if line.get_marker() == "o" else "")
        for line, dashes in zip(own[len(shown) :], ("--", ":"), strict=False):
            line.set(color=own[0].get_color(), linestyle=dashes, marker="", linewidth=1.2)
        own[0].set_zorder(3)
        self._draw_bounds(axes)
        if (lost := self.failing & np.isnan(self.rows)).any():
            edge = {"transform": axes.get_xaxis_transform(), "clip_on": False, "color": "black"}
            places = self.places[lost.any(axis=0)]
            axes.plot(places, 0 * places, label="Fails, no value", **edge, **_CROSS)
        if (seen := self.failing & ~lost).any():
            places = np.broadcast_to(self.places, seen.shape)[seen]
            size = 8 if seen.sum() < 40 else 5.5
            axes.plot(
                places, self.rows[seen], color=RED, ms=size, label="Fails", zorder=4, **_CROSS
            )
        legend(axes)
        return axes

    def as_cells(self, ax: Axes | None) -> Axes:
        self._require_values()
        axes, rising = axes_for(ax, "rectilinear"), np.argsort(self.places)
        heights, title = self._heights(axes)
        upward = np.argsort(heights)
        logarithmic = self.along == 0 and frequency_scale(axes, self.places)
        cells = axes.pcolormesh(
            edges_of(self.places[rising], logarithmic),
            edges_of(heights[upward]),
            self.rows[np.ix_(upward, rising)],
            cmap=level_colours(),
            rasterized=True,
        )
        limits = [limit for one, _ in self.bounds for limit, _ in _limits(one)]
        low, high = np.nanmin(self.rows), np.nanmax(self.rows)
        # Rounding in a figure that does not change must not fill the scale.
        least = 1.0 if self.label.units.startswith("dB") else 1e-3 * abs(high)
        spare = max(least - (high - low), 0) / 2
        cells.set_clim(min([low - spare, *limits]), max([high + spare, *limits]))
        axes.set(xlabel=self._across_title, ylabel=title)
        axes.grid(False)
        bar = colour_bar(axes, cells, _titled(self.label))
        for limit in limits:
            bar.ax.plot([0, 1], [limit] * 2, color=RED, linewidth=3, clip_on=False)
        if limits:
            text = signed("; ".join(f"{limit:zg}" for limit in dict.fromkeys(limits)))
            axes.plot([], [], color=RED, linewidth=3, label=f"Limit {text} {self.label.units}")
        if self.failing.any():
            lines, columns = np.nonzero(self.failing)
            size = float(np.clip(200 / max(self.rows.shape), 4, 8))
            places = self.places[columns], heights[lines]
            axes.plot(*places, color="black", ms=size, label="Fails", **_CROSS)
        legend(axes)
        return axes

    @property
    def _across_title(self) -> str:
        return _titled(LABELS[self.across])

    def _as_rows(self, values: Any) -> Any:
        return np.moveaxis(values, self.along, -1).reshape(-1, len(self.places))

    def _require_values(self) -> None:
        if np.isnan(self.rows).all():
            raise ValueError(
                f"{self.label.text.lower()} has no value at any point: nothing to draw"
            )

    def _heights(self, axes: Any) -> tuple[Floats, str]:
        """Place the rows by their own axis, or in order if they differ in two."""
        varying = [axis for axis in self._others if len(self.axes[axis]) > 1]
        if len(varying) == 1:
            if len(self.lines) <= _MOST_TICKS:
                axes.set_yticks(self.axes[varying[0]])
            return self.axes[varying[0]], _titled(LABELS[list(AXES)[varying[0]]])
        # The longer axis runs within the shorter, so that neighbouring rows are alike.
        keys = [
            self.axes[axis][at] for axis, at in zip(varying, np.array(self.lines).T, strict=True)
        ]
        upward = np.lexsort(sorted(keys, key=lambda key: -len(np.unique(key))))
        ticks = range(0, len(upward), math.ceil(len(upward) / _MOST_TICKS))
        axes.set_yticks(ticks, [self.name(upward[tick]) for tick in ticks], fontsize="small")
        return np.argsort(upward).astype(float), ""

    def _draw_bounds(self, axes: Any) -> None:
        """Draw each limit over the places that it covers, hatched on the side that fails."""
        rising, limits = np.argsort(self.places), [_limits(one) for one, _ in self.bounds]
        if not limits:
            return
        edges = edges_of(self.places[rising], axes.get_xscale() == "log")
        edges = np.repeat(np.clip(edges, *axes.get_xlim()), 2)[1:-1]
        ends = [*axes.get_ylim(), *(limit for own in limits for limit, _ in own)]
        thickness = 0.035 * np.ptp(ends)
        style = {"facecolor": "none", "edgecolor": RED, "hatch": "/////", "linewidth": 0}
        axes.set_autoscalex_on(False)
        for (_, covered), own in zip(self.bounds, limits, strict=True):
            gaps = np.repeat(np.where(covered.any(axis=0)[rising], 0, np.nan), 2)
            for limit, side in own:
                word = "At most" if side > 0 else "At least"
                label = signed(f"{word} {limit:zg} {self.label.units.partition(' re ')[0]}")
                axes.plot(edges, limit + gaps, color=RED, linewidth=1.2, label=label)
                axes.fill_between(edges, limit + gaps, limit + side * thickness, **style)


def _limits(requirement: Requirement) -> list[tuple[float, int]]:
    """Give each bound, and the sign of the side that fails."""
    both = (requirement.at_least, -1), (requirement.at_most, 1)
    return [(limit, side) for limit, side in both if limit is not None]


def _meets(requirement: Requirement, levels: Floats) -> Flags:
    return np.all([side * (levels - limit) <= 0 for limit, side in _limits(requirement)], axis=0)


def _titled(label: Any) -> str:
    return f"{label.text}, {label.units}"
