"""Elements whose surroundings are water, or are summed up in their own pattern."""
