"""What the model takes for granted."""

import re
from collections.abc import Iterator
from typing import Any

from .._radiators.cluster.baffle import SphereCluster
from . import words
from .inputs import kinds_of, repairs_of
from .review import Review

_PISTON = "Each face moves as a rigid piston, with one velocity all over it."
_PATTERN = (
    "Each element is small and has the given pattern in its own axes. Elements neither shade nor "
    "load one another."
)
_MESH = (
    "The hull is a closed {rigid}mesh of flat triangles, solved by boundary elements: "
    "diffraction is included, and the accuracy is that of the mesh."
)
_SCATTERING = "Spheres pulsate uniformly, and scatter one another's sound."
# By class name, so that a subclass is described as its parent is.
_ASSUMED = {
    "Point": "Elements are ideal points, which scatter nothing and have no pattern of their own.",
    "PulsatingSphere": "Spheres pulsate uniformly, and do not scatter each other's sound.",
    "CircularPiston": _PISTON,
    "EllipticPiston": _PISTON,
    "RectangularPiston": _PISTON,
    "Strip": "Strips are endless: the field has two dimensions, and powers are per metre.",
    "LineElement": "Elements are pulsating tubes, far thinner than a wavelength.",
    "PatternElement": _PATTERN,
    "RigidPlane": "The baffle is an endless rigid plane: no edge diffracts; no sound is behind.",
    "SoftPlane": "The baffle is an endless soft plane: no edge diffracts; no sound is behind.",
    "ImpedancePlane": "The baffle is an endless plane that reacts locally; no sound is behind.",
    "PlaneBaffle": "The baffle is an endless plane: no edge diffracts; no sound is behind.",
    "SphereBaffle": "The baffle is a {rigid}sphere, solved by its exact series.",
    "CylinderBaffle": (
        "The baffle is an endless {rigid}cylinder, solved by its exact series. The ends of a real "
        "one change the pattern near its axis."
    ),
    "SphereCluster": (
        "The baffle is a cluster of spheres, with all the scattering between them. The frame that "
        "holds them scatters nothing."
    ),
    "Revolved": (
        "The baffle is a {rigid}body of revolution, solved by boundary elements: diffraction is "
        "included, but no fin or other part that breaks its symmetry."
    ),
    "Belt": "Each belt moves alike all the way round the axis, with the given profile along it.",
    "ConvexBody": (
        "The baffle is a convex body many wavelengths across. The model is approximate and has no "
        "creeping waves, so levels in the shadow are not to be trusted."
    ),
    "LocalPlanes": (
        "Each element radiates as if it lay in a rigid plane of its own, and is silent behind that "
        "plane. Sound that the rest of the surface reflects or hides is left out."
    ),
    "PiezoStack": (
        "Each stack is a chain of rods, with waves along its axis and losses of constant Q. "
        "Nothing bends, the joints are perfect, and the tail ends in air."
    ),
    "GroupedAntenna": (
        "The elements of a channel have fixed weights. Each has its own self-noise, but errors and "
        "failures act on whole channels."
    ),
    "AntennaBeside": (
        "The plane beside the antenna is flat and endless, and adds the antenna's mirror image. "
        "Where the antenna's own scattering of that echo is left out and matters, it warns."
    ),
    "AntennaBehind": (
        "The window is flat and endless, with the same water on both sides. Its echoes off a "
        "parallel plane baffle are included; where others are left out and matter, it warns."
    ),
    "Ambient": (
        "The sea's noise has Coates's empirical levels for deep open water, from about 10 Hz to "
        "100 kHz. Other fits differ by 5 dB."
    ),
    "Flow": (
        "Flow noise has Goody's empirical level and Corcos's coherence, for a smooth flat wall. "
        "That is pessimistic for large faces, and leaves out the hull's vibration and any coating "
        "over the faces."
    ),
    "Electronic": "Each element has its own amplifier, whose noise is independent of the others'.",
    "Hull": _MESH,
    "Body": _MESH,
    "Aperture": "The aperture is continuous, and moves exactly as its shading says.",
    "Paraboloid": "The reflector is many wavelengths across, and its feed casts no shadow.",
}


def assumptions(review: Review) -> Iterator[str]:
    study, antenna = review.study, review.parts[-1]
    baffle = getattr(antenna, "baffle", getattr(antenna, "_baffle", None))
    lossless = review.radiator.medium.absorption is None
    yield (
        f"The water is uniform{', still and lossless' if lossless else ' and still'}, with no "
        "surface or bottom but those listed. The sound is linear."
    )
    if not lossless:
        yield (
            "Absorption acts on the paths to field points and targets. Coupling, power and far "
            "fields are those of lossless water."
        )
    noises = [] if study.noise is None else [part for _, part in study.noise._terms]
    parents = (
        parent.__name__
        for part in (*review.parts, *kinds_of(antenna), baffle, *_transducers(review), *noises)
        for parent in type(part).__mro__
    )
    scatters = isinstance(baffle, SphereCluster) or any(
        getattr(kind, "scattering", False) for kind in kinds_of(antenna)
    )
    assumed = _ASSUMED | ({"PulsatingSphere": _SCATTERING} if scatters else {})
    rigid = "rigid " * (review.scene.surfaces.keys() <= {"rigid"})
    yield from dict.fromkeys(
        assumed[name].format(rigid=rigid) for name in parents if name in assumed
    )
    if (repairs := repairs_of(review)).wrap is not None:
        yield (
            "The hull is the outer skin of the given faces: narrow gaps are sealed, and sheets "
            "have a small thickness."
        )
    elif repairs.united_parts or repairs.inner_shells:
        yield "Closed parts that overlap are taken as their union, and all that is inside as dry."
    yield from _surroundings(review, antenna if baffle is None else baffle)
    if kinds_of(antenna) and baffle is None:
        yield "There is no baffle: the frame, cables and housing let all sound through."
    if review.drive is not None:
        yield (
            "Each transducer is linear, and is loaded by all the others through the water. "
            "Uncoupled figures leave that mutual impedance out."
        )
    elif review.wired is not None:
        yield (
            f"Each weight is the peak {review.wired.source} of a channel's source. Each transducer "
            "is linear, and is loaded by all the others through the water."
        )
    elif review.count:
        yield "Each channel has exactly its weight: coupling between elements is not applied."
    if study.pulse is not None:
        yield (
            "The pulse is steered by true delays, and its figures hold for its whole band. Its "
            "source level is that of a tone with the same peak. All other figures are of one tone."
        )
    if "cavitation_margin_db" in review.figures:
        yield (
            "The cavitation margin compares the static pressure with the peak pressure averaged "
            "over a face. That is optimistic, since hot spots go first."
        )
    yield from _detection(review)
    if study.dead:
        silent = "are held at zero volts" if review.drive else "have no weight"
        yield f"In the damaged figures the dead channels {silent}, and the rest are not reshaded."
    if study.errors is not None:
        yield (
            f"Errors are independent between channels. Figures as built are met or bettered by "
            f"{100 * study.probability:g} % of {study.trials:,} random arrays (seed {study.seed}); "
            "the gain as built is that of the mean powers."
        )
    distance = 2 * review.radiator.size**2 / review.wavelength
    beyond = f", which holds beyond about {words.short(float(f'{distance:.3g}'))} m (2L²/λ)"
    yield f"Patterns and figures are those of the far field{beyond * (distance > 0)}."
    yield (
        "Widths are full, at half power and one-way, in the two cuts through the steering. The "
        "peak side lobe is the highest over the whole sphere, in those cuts or off them, and "
        "takes all that is joined to the main lobe above half power as main lobe. A mirror "
        "lobe, the main lobe's image in a line or a flat array, does not count as a side lobe."
    )
    yield (
        "z points up. Azimuth runs from +x towards +y, and elevation from the x-y plane. "
        "Amplitudes are peak values, levels are rms, and the time factor is exp(+jωt)."
    )


def _detection(review: Review) -> Iterator[str]:
    study = review.study
    if (detection := study._detection) is None:
        return
    loss = "is the one given"
    if detection.transmission_loss is None:
        absorbs = review.radiator.medium.absorption is not None
        loss = f"is spherical spreading, {'with' if absorbs else 'without'} absorption"
    yield (
        f"The sonar equation's transmission loss {loss}: hydro does not model propagation. The "
        "target lies in the steering direction, and the detection range is the farthest with a "
        "signal excess of 0 dB."
    )
    if detection.threshold_db is None:
        detector = "an energy detector" if study.passive else "a matched filter on one steady echo"
        yield f"The detection threshold is that of {detector}, in Gaussian noise."
    if study.passive:
        yield "Source, loss and noise have their levels at the beam's frequency across the band."
    elif getattr(detection, "volume_scattering_db", None) is None:
        yield "The same beam sends and listens, and there is no reverberation."
    else:
        yield "The same beam sends and listens. Reverberation is that of the volume alone."


def _surroundings(review: Review, body: Any) -> Iterator[str]:
    surfaces = review.scene.surfaces.keys()
    if "soft" in surfaces:
        yield "A soft surface has no pressure on it, and is smooth."
    if "impedance" in surfaces:
        yield "A surface with an impedance reacts locally: no wave runs within it."
    if "layers" in surfaces:
        yield (
            "Layers are uniform and isotropic, with no ribs or joints. A plane takes them at every "
            "angle, and a sphere as shells; any other body by their impedance at normal incidence."
        )
    if surfaces - {"rigid", "window"} and (review.scene.has_faces or review.scene.meshed):
        yielding = getattr(body, "pistons", "rigid") == "yielding"
        yield (
            "The surface runs on under each face, whose weight is its velocity in vacuum."
            if yielding
            else "Each face is rigid, whatever surrounds it, and its weight is its velocity."
        )
    if review.radiator.absorbs:
        yield (
            "Radiated power and directivity count only what reaches the far field. Absorbed power "
            "is the rest: what surfaces take up, let through or guide away."
        )
    if review.radiator.sea_surface is not None and re.search(
        r"(Surface|Ambient)\(", repr(review.study.noise)
    ):
        yield (
            "The wind's noise comes from dipoles in the calm surface, and is heard without the "
            "antenna's image there. The signal and other noises are heard with it."
        )


def _transducers(review: Review) -> tuple[Any, ...]:
    given = (review.wired or review.study).transducer
    return tuple(given) if isinstance(given, tuple | list) else (given,)
