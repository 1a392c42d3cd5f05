"""Figures over frequency and steering, as labelled data."""

__all__: list[str] = []
