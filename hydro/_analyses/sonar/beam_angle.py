"""To be written."""


def equivalent_beam_angle() -> None:
    raise NotImplementedError
