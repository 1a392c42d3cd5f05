"""Points and caps on a rigid sphere, §17."""
