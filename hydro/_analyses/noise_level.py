"""To be written."""


def noise_level_db() -> None:
    raise NotImplementedError
