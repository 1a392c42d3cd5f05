"""A function over a grid of named axes: in parallel, resumable, as labelled data."""
