"""An operator between the ports that can give its entries, and knows what leaves them unchanged."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np

from ..._basics.caching import cached_property
from ..._basics.types import Complexes, Floats, Indices
from .. import costs
from ..choice import AUTO, Candidate, Plan, Request, Unsuited, quickest
from ..grid.pair_sum import Work
from ..grid.product import GridProduct, work_for
from ..linear_map import LinearMap, Product
from ..structure.point_set import PointSet
from ..structure.rings import Rings
from .circulant import Circulant
from .convolution import Convolution

Structured: TypeAlias = Convolution | Circulant


@dataclass(frozen=True)
class Symmetries:
    """The motions of a pair of elements that leave its entry as it is."""

    places: PointSet  # in coordinates whose shifts are such motions, if `at_offsets` is given
    rate: float  # an entry's relative change for each metre that an element moves
    at_offsets: Callable[[Floats], Complexes] | None = None  # entries for offsets (L, 3)
    rings: Callable[[], Rings | None] | None = None
    unevenness: float = 0  # m by which what surrounds the elements differs between them


class Coupling(LinearMap):
    symmetries: Symmetries
    entry_seconds: float
    passive = True  # known to be so, and symmetric

    @abstractmethod
    def entries(self, first: Indices, second: Indices) -> Complexes: ...

    @abstractmethod
    def block(self, rows: Indices, columns: Indices) -> Complexes: ...

    def triangles(self, members: Indices) -> Complexes:
        """Give at least the lower triangle of the block of each row of ports (T, n)."""
        return np.array([self.block(ports, ports) for ports in members])

    def diagonal(self) -> Complexes:
        return self.entries(*[np.arange(self.shape[0])] * 2)

    def rough_diagonal(self) -> Complexes:
        """Give the diagonal well enough to scale by."""
        return self.diagonal()

    @abstractmethod
    def plain_product(self, weights: Complexes) -> Complexes: ...

    @abstractmethod
    def plain_seconds(self, n_beams: int) -> float:
        """The time of one `plain_product`."""

    @property
    def table(self) -> tuple[float, float]:
        """The seconds and bytes that `block`, `plain_product` and `matrix` need first."""
        return 0, 0

    def apply(self, weights: Complexes) -> Complexes:
        return self.product(weights, AUTO)

    def apply_transposed(self, values: Complexes) -> Complexes:
        return self.apply(values)

    def product(self, weights: Complexes, request: Request) -> Complexes:
        def plain() -> Plan[Product]:
            return Plan(plain_seconds, self.table[1], self.plain_product)

        def structured(method: str) -> Plan[Product]:
            return self.exact_product(self.structured(method), len(weights), request.tolerance)

        def on_grid() -> Plan[Product]:
            return self.on_grid(work).plan(request.tolerance)

        work = work_for(request.tolerance, len(weights))
        plain_seconds = self.table[0] + self.plain_seconds(len(weights))
        candidates = [
            Candidate("direct", plain_seconds, plain),
            *(
                Candidate(method, self.search_seconds(method), partial(structured, method))
                for method in ("lattice", "circulant")
            ),
            Candidate("grid", self.least_grid_seconds(work), on_grid),
        ]
        return quickest("product", candidates, request.method).run(weights)

    def least_grid_seconds(self, work: Work) -> float:
        return math.inf

    def on_grid(self, work: Work) -> GridProduct:
        raise Unsuited("the elements are neither equal spheres nor equal discs in a rigid plane")

    def search_seconds(self, method: str) -> float:
        """The least that finding and using such a structure takes."""
        n = self.shape[0]
        if method == "lattice":
            return self.symmetries.places.lattice_seconds + 8 * costs.fft(2 * n)
        return 1.2e-3 + 1e-6 * n

    def structured(self, method: str) -> Structured:
        return self.convolution if method == "lattice" else self.circulant

    def exact_product(self, operator: Structured, n_beams: int, tolerance: float) -> Plan[Product]:
        """Multiply by the structure, if the elements keep to it closely enough."""
        places, rate = self.symmetries.places, self.symmetries.rate
        product: Product = operator.apply
        if not isinstance(operator, Convolution) or operator.unevenness > places.slack(
            rate, tolerance
        ):
            places.require_within(operator.deviation, rate, tolerance)
        elif places.needs_correcting(operator.deviation, rate, tolerance):
            product = operator.apply_corrected
        seconds = operator.set_up_seconds + n_beams * operator.product_seconds
        if product == operator.apply:
            return Plan(seconds, operator.n_bytes, product, str(operator))
        return Plan(7 * seconds, 2 * operator.n_bytes, product, f"{operator}, corrected")

    @cached_property
    def convolution(self) -> Convolution:
        symmetries = self.symmetries
        if symmetries.at_offsets is None or symmetries.unevenness * symmetries.rate > 0.05:
            raise Unsuited("the elements or their surroundings differ from place to place")
        return Convolution(
            symmetries.places.near_lattice(), symmetries.at_offsets, symmetries.unevenness
        )

    @cached_property
    def circulant(self) -> Circulant:
        rings = self.symmetries.rings and self.symmetries.rings()
        if rings is None:
            raise Unsuited("no turn about an axis maps the array onto itself")
        return Circulant(
            rings, self.entries, self.entry_seconds, None if self.table[1] else self.block
        )
