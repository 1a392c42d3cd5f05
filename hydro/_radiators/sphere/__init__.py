"""Points and caps on a sphere with any surface, §17."""
