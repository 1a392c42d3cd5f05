"""What every layer shares: checks, limits, geometry and the medium."""
