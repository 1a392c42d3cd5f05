"""Linear maps from weights to fields and forces, which need not form their matrices."""
