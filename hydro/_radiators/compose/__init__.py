"""Antennas made of another antenna: grouped into channels, placed, or beside a plane."""
