"""To be written."""


def bearing_bound() -> None:
    raise NotImplementedError


def split_beam_sensitivity() -> None:
    raise NotImplementedError
