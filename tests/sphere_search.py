"""The highest side lobe by brute force: a fine grid of the public far field, and zooming in."""

import numpy as np
from scipy import ndimage

import hydro

ZOOM = np.mgrid[-4:5, -4:5].reshape(2, -1).T / 4


def zoomed(beam, unit, step):
    """Follow the best of a patch that turns, and shrinks whenever its middle is nearly the best."""
    level = abs(hydro.far_field(beam, unit))
    for turn in range(400):
        first = np.cross(unit, [np.cos(turn), np.sin(turn), 0.37])
        first /= np.linalg.norm(first)
        units = unit + step * ZOOM @ [first, np.cross(unit, first)]
        levels = np.abs(hydro.far_field(beam, units))
        best = levels.argmax()
        if np.abs(ZOOM[best]).max() < 1 or levels[best] <= level * (1 + 1e-6):
            step *= 0.6
        unit, level = units[best] / np.linalg.norm(units[best]), levels[best]
        if step < 3e-6:
            break
    return unit, level


def brute_force_db(beam, step_deg=1.0, flat=None):
    """`flat` is the normal of a plane in which the main lobe has a mirror image."""
    azimuths, elevations = np.arange(-180, 180, step_deg), np.arange(-90, 90.01, step_deg)
    units = hydro.direction(azimuths + 0.3 * step_deg, elevations[:, None])
    levels, step = np.abs(hydro.far_field(beam, units)), np.radians(step_deg)
    peak, top = zoomed(beam, beam.toward, step)
    labels = ndimage.label(levels >= top / np.sqrt(2), np.ones((3, 3)))[0]
    for first, last in zip(labels[:, 0].copy(), labels[:, -1].copy(), strict=True):
        if first and last:
            labels[labels == last] = first

    def island(unit):
        nearest = np.argpartition(-(units @ unit), 6, axis=None)[:6]
        return labels.flat[nearest].max()

    peaks = [peak] if flat is None else [peak, peak - 2 * (peak @ flat) * np.asarray(flat)]
    main = [island(one) for one in peaks]
    seeds = levels == ndimage.maximum_filter(levels, 3, mode=("nearest", "wrap"))
    seeds &= ~np.isin(labels, main) & (levels > 1e-9 * top)
    best = np.nan
    for index in np.argsort(-levels[seeds]):
        if levels[seeds][index] < 0.85 * best:
            break
        unit, level = zoomed(beam, units[seeds][index], step / 2)
        if level < top / np.sqrt(2) or island(unit) not in main:
            best = np.fmax(best, level)
    return 20 * np.log10(best / top)
