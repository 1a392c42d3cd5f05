"""The main job: the beam of an array from a file, the coupling in a projector, and a report."""

from pathlib import Path

import numpy as np

import hydro

HERE = Path(__file__).resolve().parent


def towed_array() -> None:
    array = hydro.read_array(HERE / "towed_array.csv")
    shading = hydro.window(("chebwin", 30), len(array))
    damaged = array.without(["H10", "H31", "H45"])

    print(f"Towed array: {len(array)} hydrophones, Chebyshev 30 dB, broadside at 3 kHz")
    print("               DI, dB  width, deg  side lobe, dB")
    for label, antenna in (("intact", array), ("three dead", damaged)):
        beam = hydro.steer(antenna, 3000.0, hydro.direction(0), shading[antenna.channels])
        index, lobes = hydro.directivity_index(beam), hydro.lobes(beam)
        print(f"  {label:<10}{index:9.2f}{lobes.width:12.3f}{lobes.sidelobe_db:15.2f}")


def projector() -> None:
    frequency, tilts = 10e3, np.array([0, 30, 60, 75])
    array = hydro.layouts.grid(
        16, 16, 0.075, element=hydro.CircularPiston(0.03), baffle=hydro.RigidPlane()
    )
    toward = hydro.direction(0, 90 - tilts)
    # 100 V rms on 4 N/V. Each element loses 500 N s/m, and resonates when alone in the baffle.
    forces = hydro.steer(array, frequency, toward, 400 * np.sqrt(2)).weights
    mechanical = 500 - 1j * hydro.impedance_matrix(array, frequency)[0, 0].imag

    velocities = hydro.solve_velocities(array, frequency, forces, mechanical)
    speeds = np.abs(velocities) / np.sqrt(2) * 1e3
    fields = hydro.far_field(hydro.Beam(array, frequency, toward, velocities), toward).diagonal()
    levels = 20 * np.log10(np.abs(fields) / np.sqrt(2) / 1e-6)
    powers = hydro.radiated_power(array, frequency, velocities)

    print("Projector: 16 x 16 coupled pistons in a rigid plane at 10 kHz")
    print("  tilt, deg  velocity, mm/s rms  source level, dB re 1 uPa m  power, W")
    for tilt, speed, level, power in zip(tilts, speeds, levels, powers, strict=True):
        print(f"{tilt:11d}{speed.min():11.1f} to {speed.max():5.1f}{level:29.2f}{power:10.0f}")


def report() -> None:
    array = hydro.read_array(HERE / "towed_array.csv")
    study = hydro.study.Study(
        array,
        frequencies=[100, 150, 200, 300, 500, 700, 1000, 1500, 2000, 2500, 3000],
        azimuths=[0, 45],
        title="Towed array",
        shading=hydro.window(("chebwin", 30), len(array)),
        noise=hydro.noise.Surface(),
        dead=["H10", "H31", "H45"],
        errors=hydro.Errors(amplitude=0.05, phase_deg=3),
        trials=200,
    )
    page = HERE.parent / "build" / "report.html"
    page.parent.mkdir(exist_ok=True)
    hydro.report.write(study, page)
    print(f"Wrote the towed array's design review. Open it in a browser: {page}")


if __name__ == "__main__":
    towed_array()
    print()
    projector()
    print("\nInstruction set: {simd}; threads: {threads}".format(**hydro.build_info()))
    report()
