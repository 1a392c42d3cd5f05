"""Antennas: descriptions of hardware that give a radiator at any frequency."""
