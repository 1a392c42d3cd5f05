"""From volts to sound and back: the electromechanical chain of §§1-3, with the coupling."""
