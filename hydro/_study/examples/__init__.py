"""The studies that `hydro init` starts from."""

EXAMPLES = ("towed", "projector", "bow", "vehicle", "flank")


def example(name: str) -> bytes:
    from importlib.resources import files

    return files(__name__).joinpath(f"{name}.toml").read_bytes()
