"""A whole design in one TOML file."""

__all__: list[str] = []
