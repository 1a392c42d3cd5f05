"""The passive and active sonar equations."""

__all__: list[str] = []
