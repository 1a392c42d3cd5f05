"""The ways to solve (Z + diag z_m) v = F."""
