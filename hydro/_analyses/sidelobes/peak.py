"""To be written."""


class PeakSidelobe: ...


def peak_sidelobe() -> None:
    raise NotImplementedError
