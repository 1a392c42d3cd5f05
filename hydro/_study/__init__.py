"""A whole design as one value, and its file."""
