"""Continuous antennas: quadrature on patches, the reflector and the horn."""
