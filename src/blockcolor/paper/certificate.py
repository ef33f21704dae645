"""Makes weight <= (1 + epsilon) lower_bound hold on every shot. It is not from the paper.

A shot takes these steps in turn, and stops as soon as the inequality holds: exact solutions of its
active components, linear programming, one wide exact sweep, and integer programming. All the steps
work on the model's own faces, so a Y error counts once.
"""

import math

import numpy as np

from blockcolor.arrays import Bits, Floats
from blockcolor.model.lattice import Lattice, connected_components, groups
from blockcolor.paper.active import ROUNDING, Tiling, solve_components
from blockcolor.paper.region_order import MAX_FRONTIER_BITS
from blockcolor.paper.relaxation import branched, relaxations
from blockcolor.paper.walled import weights_of

# A wider component takes the exact DP longer than a linear program takes.
COMPONENT_BITS = 14


class Certifier:
    def __init__(self, model: Lattice, epsilon: float) -> None:
        self._model = model
        self.epsilon = epsilon
        self._tiling = Tiling.of(model, np.arange(model.num_vertices), 1, COMPONENT_BITS)
        faces, vertices = map(groups, connected_components(model.faces))
        # Separate patches are solved apart, since the sizes of their search trees would multiply.
        self._parts = [
            (faces[label], own, model.restricted(faces[label], own))
            for label, own in vertices.items()
            if label in faces
        ]

    def certify(self, syndromes: Bits, chosen: Bits, bounds: Floats) -> None:
        """Lightens rows of `chosen` and raises their `bounds`, until each pair is close enough."""
        weights = weights_of(chosen, self._model.weights)
        shots = np.flatnonzero(~self._is_close(weights, bounds))
        if not len(shots):
            return
        solutions = solve_components(self._tiling, syndromes[shots])
        bounds[shots] = np.maximum(bounds[shots], solutions.lower_bounds)
        chosen[shots[solutions.is_proved]] = solutions.chosen[solutions.is_proved]
        for shot in shots[~solutions.is_proved & ~self._is_close(weights[shots], bounds[shots])]:
            total = 0.0
            for faces, vertices, part in self._parts:
                own = chosen[shot, faces]
                chosen[shot, faces], bound = self._programmed(part, syndromes[shot, vertices], own)
                total += bound
            bounds[shot] = max(bounds[shot], total)

    def _is_close(self, weights: Floats | float, bounds: Floats | float) -> np.ndarray:
        # The factor is a little below 1 + epsilon, so that rounding cannot make the user's own
        # comparison fail.
        factor = max((1 + self.epsilon) * (1 - ROUNDING), 1 + ROUNDING / 2)
        return np.asarray(weights / factor <= bounds)

    def _programmed(self, part: Lattice, syndrome: Bits, chosen: Bits) -> tuple[Bits, float]:
        weight, bound = math.fsum(part.weights[chosen == 1]), 0.0
        if not syndrome.any():
            return np.zeros_like(chosen), 0.0
        if weight == 0:
            return chosen, 0.0
        for relaxed in relaxations(part, syndrome):
            bound = max(bound, _rounded_up(relaxed.bound, part.weights))
            if self._is_close(weight, bound):
                return chosen, bound
        found = relaxed.lightest
        if found is None:
            found = _swept(part, syndrome)
        if found is None:
            ceiling = weight / (1 + self.epsilon)
            found, branched_bound = branched(part, syndrome, relaxed, ceiling, self.epsilon)
            bound = max(bound, branched_bound)
        else:
            bound = math.fsum(part.weights[found == 1])
        if found is not None and (lighter := math.fsum(part.weights[found == 1])) < weight:
            chosen, weight = found, lighter
        # The solver has met epsilon, but only to within its tolerance.
        return chosen, max(bound, weight / (1 + self.epsilon) * (1 + ROUNDING))


def _swept(part: Lattice, syndrome: Bits) -> Bits | None:
    """A lightest correction, if the widest exact DP can hold the whole lattice."""
    count = part.num_vertices
    tiling = Tiling.of(part, np.zeros(count, dtype=np.int64), 1, MAX_FRONTIER_BITS)
    solutions = solve_components(tiling, syndrome[np.newaxis])
    return solutions.chosen[0] if solutions.is_proved[0] else None


def _rounded_up(bound: float, weights: Floats) -> float:
    """Where all faces weigh the same, OPT is a whole number of them."""
    unit = float(weights.min())
    if np.ptp(weights) > ROUNDING * unit:
        return bound
    return unit * math.ceil(bound / unit * (1 - 1e3 * ROUNDING))
