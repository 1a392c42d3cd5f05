"""The profiles of the ready-made bodies, in parts that may each have a surface."""

from __future__ import annotations

from typing import NamedTuple

from ..._basics.checks import number_within, one_of, positive_number

# A vehicle's usual proportions: the flat ends over its radius, and the tail over its length.
_NOSE, _STERN, _TAIL = 0.2 / 0.265, 0.1 / 0.265, 1 / 6


class Shape(NamedTuple):
    start: tuple[float, float]
    parts: dict[str, list[tuple[float, ...]]]  # the profile's further entries


def _unless_zero(size: float, *entry: float) -> list[tuple[float, ...]]:
    return [entry] if size else []


def cylinder_shape(radius: float, height: float, ends: str | float) -> Shape:
    radius, half = positive_number(radius, "radius"), positive_number(height, "height") / 2
    if isinstance(ends, str):
        ends = radius * (one_of(ends, "ends", ("flat", "round"), "a radius in m") == "round")
    edge = number_within(ends, "ends", 0, radius, "in m")
    flat, top = radius - edge, half + edge
    upper = _unless_zero(flat, flat, top) + _unless_zero(edge, radius, half, edge)
    lower = _unless_zero(edge, flat, -top, edge) + _unless_zero(flat, 0, -top)
    return Shape((0, top), {"top": upper, "side": [(radius, -half)], "bottom": lower})


def vehicle_shape(
    radius: float,
    length: float,
    nose_radius: float | None,
    tail_radius: float | None,
    tail_length: float | None,
) -> Shape:
    radius, length = positive_number(radius, "radius"), positive_number(length, "length")

    def flat_end(given: float | None, name: str, share: float) -> float:
        return share * radius if given is None else number_within(given, name, 0, radius, "in m")

    nose = flat_end(nose_radius, "nose_radius", _NOSE)
    stern = flat_end(tail_radius, "tail_radius", _STERN)
    cone = _TAIL * length if tail_length is None else positive_number(tail_length, "tail_length")
    shoulder = radius - nose
    if shoulder + cone >= length:
        raise ValueError(
            f"length is {length:g} m, which leaves no flank between a nose of {shoulder:g} m "
            f"and a tail of {cone:g} m"
        )
    front = _unless_zero(nose, nose, 0) + _unless_zero(shoulder, radius, -shoulder, shoulder)
    tail = [(stern, -length), *_unless_zero(stern, 0, -length)]
    return Shape((0, 0), {"nose": front, "flank": [(radius, cone - length)], "tail": tail})


def ring_shape(inner_radius: float, outer_radius: float, height: float) -> Shape:
    inner = positive_number(inner_radius, "inner_radius")
    outer = positive_number(outer_radius, "outer_radius")
    half = positive_number(height, "height") / 2
    if inner >= outer:
        raise ValueError(f"inner_radius is {inner:g} m: it must be under outer_radius, {outer:g} m")
    return Shape(
        (inner, half),
        {
            "top": [(outer, half)],
            "outer wall": [(outer, -half)],
            "bottom": [(inner, -half)],
            "inner wall": [(inner, half)],
        },
    )
