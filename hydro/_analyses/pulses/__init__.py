"""Signals in time, made from an antenna's response at many frequencies."""
