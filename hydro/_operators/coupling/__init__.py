"""Symmetric operators between the ports, and the ways to multiply by them."""
