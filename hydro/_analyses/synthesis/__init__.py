"""Weights that are best for a purpose, §25."""
