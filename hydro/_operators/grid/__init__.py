"""The Helmholtz kernel between many points: a smooth part by FFT on a grid, and a sparse rest.

`GridSum` does both for a function of distance. A model with a near part of its own, such as a mesh,
takes only the smooth one:

    split = Split.within(tolerance, k, step)  # or Split(k, step, width, reach)
    long = LongRange(split, Frame(sources, targets, k), (source_normals, target_normals))
    values, derivatives = long.fields(monopoles, dipoles)

Between close points it then takes off what the grid has added, by `split.derivative_series`.
"""
