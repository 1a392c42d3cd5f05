"""Pistons with rigid faces in a surround that yields, on a plane, a sphere or a cylinder.

The surround has the reaction (P, V), so that q = V p + P u is zero on it, where u is the outward
velocity and p is over ρc. In each wave or mode, for which the water has the admittance y,

    p = q / (P y + V),      u = y q / (P y + V).

A Galerkin solve over shapes on each face finds the q that makes u uniform there. It is regular from
a soft surround to a rigid one, symmetric, and balances power with any number of shapes.
"""
