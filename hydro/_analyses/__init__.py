"""Questions asked of an antenna. They see it only through the `Radiator` protocol."""
