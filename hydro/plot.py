"""Pictures, drawn with matplotlib."""

__all__: list[str] = []
