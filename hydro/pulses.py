"""Pulses: waveforms in the water, in the transducers and back from targets."""

__all__: list[str] = []
