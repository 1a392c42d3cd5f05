"""Pressures of points and flat pistons at any range, at one frequency or over a band."""
