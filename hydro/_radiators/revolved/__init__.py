"""Bodies of revolution."""
