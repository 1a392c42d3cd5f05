"""Physical models, each behind the `Radiator` protocol."""
