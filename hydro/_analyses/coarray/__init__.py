"""What an array can resolve of incoherent sources (Khanberdiev, 1960)."""
