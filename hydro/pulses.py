"""Pulses: waveforms in the water, in the transducers and back from targets."""

from ._analyses.pulses.fields import far_field, pressure
from ._analyses.pulses.paths import focusing_delays, steering_delays
from ._analyses.pulses.signals import chirp, matched_filter, tone_burst
from ._analyses.pulses.waveform import Waveform

__all__ = [
    "Waveform",
    "chirp",
    "far_field",
    "focusing_delays",
    "matched_filter",
    "pressure",
    "steering_delays",
    "tone_burst",
]
