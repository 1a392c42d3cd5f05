"""The design rules behind `hydro.estimates`. They need no antenna, only sizes."""
