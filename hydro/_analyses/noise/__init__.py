"""Noise fields, and what a receiver hears of them."""
