"""Pulses: waveforms in the water, in the transducers and back from targets."""

from ._analyses.pulses.driving import PulseDrive, drive
from ._analyses.pulses.echoes import echoes
from ._analyses.pulses.fields import far_field, pressure
from ._analyses.pulses.maps import peak_map, rms_map
from ._analyses.pulses.paths import focusing_delays, steering_delays
from ._analyses.pulses.receiver import Receiver
from ._analyses.pulses.reception import receive
from ._analyses.pulses.signals import chirp, matched_filter, tone_burst
from ._analyses.pulses.waveform import Waveform

__all__ = [
    "PulseDrive",
    "Receiver",
    "Waveform",
    "chirp",
    "drive",
    "echoes",
    "far_field",
    "focusing_delays",
    "matched_filter",
    "peak_map",
    "pressure",
    "receive",
    "rms_map",
    "steering_delays",
    "tone_burst",
]
