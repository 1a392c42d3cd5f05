"""A bow array of 24 staves of 8 hydrophones, on an endless cylinder and on finite ones."""

import math

import hydro

FREQUENCY, AHEAD, RADIUS, HEIGHT = 5000.0, hydro.direction(0), 0.5, 1.3

staves = hydro.layouts.cylinder(24, 8, RADIUS, 0.15).sector(AHEAD, 60)
baffles = {
    "endless": hydro.RigidCylinder(RADIUS),
    f"{HEIGHT} m, flat ends": hydro.hulls.cylinder(RADIUS, HEIGHT, segments=72),
    f"{HEIGHT} m, round ends": hydro.hulls.cylinder(RADIUS, HEIGHT, "round", segments=72),
}
print(f"{'Cylinder':20}{'Width, deg':>12}{'Side lobe, dB':>15}{'Astern, dB':>12}{'DI, dB':>8}")
for name, baffle in baffles.items():
    beam = hydro.steer(hydro.Array(staves.positions, baffle=baffle), FREQUENCY, AHEAD)
    lobes, astern = hydro.lobes(beam), 20 * math.log10(abs(hydro.pattern(beam, -AHEAD)))
    index = hydro.directivity_index(beam)
    print(f"{name:20}{lobes.width:12.2f}{lobes.sidelobe_db:15.2f}{astern:12.2f}{index:8.2f}")
