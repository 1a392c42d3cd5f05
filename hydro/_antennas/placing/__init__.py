"""Positions of elements that give the lowest side lobes."""
