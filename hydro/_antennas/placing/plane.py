"""To be written."""


def place_plane() -> None:
    raise NotImplementedError
