"""The materials of the reference values."""

from hydro import Layers, Material

STEEL = Material(5900, 7850, 3200, 0.001, 0.001)
COATING = Material(300, 800, 60, 0.2, 0.3)
RUBBER = Material(1550, 1100, 100, 0.05, 0.3)
ROCK = Material(3500, 2400, 1800, 0.01, 0.02)
SAND = Material(1650, 1900, loss=0.03)
AIR = Material(340, 1.2)
GLASS = Material(5640, 2230, 3280)
CARBIDE = Material(6853, 14900, 4171)

PLATE = Layers([(0.01, STEEL)], AIR)
COATED_PLATE = Layers([(0.03, COATING), (0.01, STEEL)], AIR)
FLOAT_WALL = Layers([(0.014, GLASS)])  # of a float whose outer radius is 0.216 m
