"""The highest side lobe on the whole sphere.

`charts` lays grids that suit a radiator, `search` has the core climb the tops of fields on them,
and `peak` reports.
"""
