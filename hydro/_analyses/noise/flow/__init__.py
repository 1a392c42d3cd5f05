"""The pressure of a turbulent boundary layer on an antenna's faces."""

from .layer import Flow

__all__ = ["Flow"]
