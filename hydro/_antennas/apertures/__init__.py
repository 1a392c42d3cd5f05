"""The antennas behind `hydro.apertures`."""
