"""What is regular about a set of positions, found from the positions alone."""
