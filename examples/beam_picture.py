"""Draws docs/pictures/beam.png: a bow array on a rigid cylinder, and its beam."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import hydro

bow = hydro.layouts.cylinder(24, 8, 0.5, 0.15, baffle=hydro.RigidCylinder(0.5))
ahead = hydro.direction(0)
beam = hydro.steer(bow.sector(ahead, 60), 5000.0, ahead, shading=1e-4)  # m³/s

figure = Figure((10.5, 3.2), dpi=120, layout="constrained")
left, middle, right = figure.add_gridspec(1, 3, width_ratios=[0.85, 1.15, 1.15])
body = hydro.plot.layout(beam, ax=figure.add_subplot(left, projection="3d"))
body.set_axis_off()
body.set_box_aspect(body.get_box_aspect(), zoom=1.15)
hydro.plot.cut(beam, ax=figure.add_subplot(middle)).set_xticks(np.arange(-180, 181, 90))
hydro.plot.near_field(beam, range_db=30, ax=figure.add_subplot(right))
figure.savefig(Path(__file__).resolve().parents[1] / "docs" / "pictures" / "beam.png")
