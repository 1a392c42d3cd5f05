"""To be written."""


def place_line() -> None:
    raise NotImplementedError
