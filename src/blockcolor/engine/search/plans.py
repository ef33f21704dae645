"""Turns a policy into plans for one lattice. All that differs between models is derived here."""

import math
from typing import NamedTuple

import numpy as np
import scipy.special

from blockcolor._numba.rough import rough
from blockcolor._numba.vectors import LANES
from blockcolor.engine.search.policy import Policy
from blockcolor.engine.sweep.beliefs import LOWEST, Propagation
from blockcolor.engine.sweep.sweep import MAX_DEPTH
from blockcolor.model.lattice import Lattice


class Statistics(NamedTuple):
    """All that a plan needs to know about a lattice.

    Attributes:
        weight: The mean weight of the errors that happen.
        errors: The number of errors expected in a shot.
        errors_per_vertex: The number of those that flip a given vertex.
        faces_per_vertex: The number of faces at a vertex.
        layers: The layers that the first sweep passes.
        width: The fewest layers that any sweep passes, which is about the length of a string.
    """

    weight: float
    errors: float
    errors_per_vertex: float
    faces_per_vertex: float
    layers: float
    width: float

    @classmethod
    def of(cls, lattice: Lattice, layers: list[float]) -> "Statistics":
        """`layers` has the number that is passed in each direction."""
        shares = scipy.special.softmax(-np.logaddexp(0.0, lattice.weights))
        probabilities, vertices = lattice.probabilities, max(lattice.num_vertices, 1)
        return cls(
            weight=float(shares @ lattice.weights),
            errors=float(probabilities.sum()),
            errors_per_vertex=float(probabilities @ np.diff(lattice.faces.indptr)) / vertices,
            faces_per_vertex=max(lattice.faces.nnz, 1) / vertices,
            layers=layers[0],
            width=min(layers),
        )


class Pruning(NamedTuple):
    """The settings of one sweep.

    Attributes:
        threshold: The sweep leaves out faces whose beliefs never reached these odds.
        capacity: The length of its list of states.
        depth: It drops states that are so many nats below the best.
        power: The exponent on its estimate for the faces to come.
    """

    threshold: float
    capacity: int
    depth: float
    power: float


_PRUNING = np.dtype(list((Pruning.__annotations__ | {"threshold": int}).items()))
# The numbers of the policy that the kernel reads as they are.
_RULES = (
    *("crowding", "patience", "doubt", "piece_risk", "close_gap", "gap_per_risk", "hops"),
    *("caution", "tolerance", "agreement", "entropy"),
)
# Repairs are tried at so many levels, and at last with every face.
_REPAIRS = 3


class Plan(NamedTuple):
    """A search as the kernel takes it, so a new number needs no compiling.

    Attributes:
        sweeps: The pruning of each sweep that looks for classes.
        judges: The same for the sweeps that judge a close call.
        repairs: The same for the sweeps around vertices that were left wrong.
        seekers: The same for a free sweep and a forced one, which are made only for gaps.
        other_propagation: Belief propagation on the other basis, if there is one.
        rules: One record, with the numbers of the policy that the kernel reads.
        width: About the number of faces in a string.
        allowance: The surprise that is one unit of risk.
        most_lit: A shot with more lit vertices is noisier than the model.
    """

    sweeps: np.ndarray
    judges: np.ndarray
    repairs: np.ndarray
    seekers: np.ndarray
    propagation: Propagation
    other_propagation: Propagation
    rules: np.ndarray
    width: float
    allowance: float
    most_lit: float = math.inf

    @property
    def capacity(self) -> int:
        """The length of its longest list."""
        return int(np.concatenate(self[:4])["capacity"].max())

    def lengthened(self, factor: int) -> "Plan":
        sweeps, judges, repairs, seekers = tables = [table.copy() for table in self[:4]]
        for table in tables:
            table["capacity"] *= factor
        return self._replace(sweeps=sweeps, judges=judges, repairs=repairs, seekers=seekers)


def plan_of(policy: Policy, lattice: Statistics) -> Plan:
    """The searcher raises its allowance if the model's shots are usually more surprising."""
    # Heavy errors are easier to tell apart, so they need fewer states.
    length = policy.states_per_error * lattice.errors / lattice.layers / max(lattice.weight, 1)
    length = min(max(length, policy.shortest_list), policy.longest_list)

    def nth(level: float, length: float = length) -> Pruning:
        """Thresholds and depths are multiples of an error's weight, so they suit any noise."""
        growth = level**policy.growth
        unit = max(lattice.weight, policy.least_weight) * growth
        return Pruning(
            threshold=math.exp(-policy.threshold * unit),
            capacity=round(length * level**policy.list_growth),
            depth=policy.depth * unit,
            power=policy.power / math.sqrt(growth),
        )

    # A repair's block is small, so it can afford more faces than its list suggests.
    repairs = [nth(2 ** (k + 1))._replace(capacity=nth(2**k).capacity) for k in range(_REPAIRS)]
    repairs.append(repairs[-1]._replace(threshold=0, power=policy.power))
    judges = [nth(2**k, policy.judge_list * length) for k in range(policy.judges)]
    # Information must cross a cluster of errors, and clusters grow with the noise.
    rounds = max(round(policy.rounds * math.sqrt(min(lattice.errors_per_vertex, 1))), 2)
    cap = int(rough(min(policy.message_cap / math.sqrt(lattice.faces_per_vertex), 1.0)))
    # The wrong half of a string is unsurprising at its ends, and one error's surprise is no risk.
    string = (lattice.width - 2) * max(lattice.weight, 1)
    rules = tuple(getattr(policy, name) for name in _RULES)
    return Plan(
        sweeps=pruning_table([nth(k + 1) for k in range(policy.sweeps)]),
        judges=pruning_table(judges),
        repairs=pruning_table(repairs),
        seekers=pruning_table([nth(2), nth(1)._replace(depth=nth(2).depth)]),
        propagation=Propagation(rounds, cap),
        other_propagation=Propagation(min(rounds + 1, 4), cap),
        rules=np.array([rules], dtype=[(name, float) for name in _RULES]),
        width=lattice.width,
        allowance=max(policy.allowance * string, policy.least_weight),
    )


class GlancePlan(NamedTuple):
    """The settings of a glance.

    Attributes:
        activity: The odds at which a face takes part in belief propagation.
        boost: In a repair, each vertex of the block lowers that and the threshold by this factor.
        cap: The greatest odds of a message.
        threshold: The odds at which a face is swept.
        pruning: One record, for the sweep. A rival within its depth unsettles the shot.
        allowance: So does more surprise than this.
    """

    activity: float
    boost: float
    cap: float
    threshold: float
    pruning: np.ndarray
    allowance: float


def glance_plan(policy: Policy, lattice: Statistics, distance: float) -> GlancePlan:
    """`distance` is the gap of a shot with nothing lit. Wrong answers' surprise grows with it."""
    unit = max(lattice.weight, policy.least_weight)
    excess = min(distance, unit * lattice.width) - policy.glance_margin * unit
    return GlancePlan(
        activity=math.exp(-unit),
        boost=math.exp(unit / 2),
        cap=policy.glance_cap,
        threshold=math.exp(-policy.glance_threshold * unit),
        pruning=pruning_table([Pruning(0, LANES, policy.depth * unit, policy.power)]),
        allowance=float(max(policy.glance_allowance * excess, policy.glance_surprise)),
    )


def pruning_table(prunings: list[Pruning]) -> np.ndarray:
    """As the kernel reads them, with each threshold as a rough number."""
    rows = [
        each._replace(
            threshold=int(rough(each.threshold)) or LOWEST, depth=min(each.depth, MAX_DEPTH)
        )
        for each in prunings
    ]
    return np.array([tuple(row) for row in rows], dtype=_PRUNING)
