"""Spheres that scatter one another's sound."""
