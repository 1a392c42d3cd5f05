"""Tables in and out: admittance, sensitivity, arrays, weights, delays and patterns."""

__all__: list[str] = []
