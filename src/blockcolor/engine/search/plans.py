"""Turns a policy into plans for one lattice. All that differs between models is derived here."""

import math
from typing import NamedTuple

import numpy as np
import scipy.special

from blockcolor._numba.rough import rough
from blockcolor.arrays import Floats, Ints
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
        layers: The fewest layers that a sweep passes, which is about the length of a string.
    """

    weight: float
    errors: float
    errors_per_vertex: float
    faces: int
    faces_per_vertex: float
    layers: float

    @classmethod
    def of(cls, lattice: Lattice, layers: float) -> "Statistics":
        shares = scipy.special.softmax(-np.logaddexp(0.0, lattice.weights))
        probabilities, vertices = lattice.probabilities, max(lattice.num_vertices, 1)
        return cls(
            weight=float(shares @ lattice.weights),
            errors=float(probabilities.sum()),
            errors_per_vertex=float(probabilities @ np.diff(lattice.faces.indptr)) / vertices,
            faces=lattice.num_faces,
            faces_per_vertex=max(lattice.faces.nnz, 1) / vertices,
            layers=float(layers),
        )


class Rung(NamedTuple):
    """The settings of a sweep, and what settles a shot after it.

    Attributes:
        threshold: The sweep leaves out faces whose beliefs never reached these odds.
        capacity: The length of its list of states.
        depth: It drops states that are so many nats below the best.
        power: The exponent on its estimate for the faces to come.
        hops: Its block reaches this far from the doubted vertices. At 0, it is the whole lattice.
        sweeps: The most sweeps that the rung makes, each from a new direction.
        slack: A settled shot exceeds the model's usual slack by less than this.
        gap: A settled shot has at least this gap, plus `caution` times its sweeps' disagreement.
    """

    threshold: float
    capacity: int
    depth: float
    power: float
    hops: int = 0
    sweeps: int = 1
    slack: float = math.inf
    gap: float = 0.0
    caution: float = 0.0


_RUNG = np.dtype(list((Rung.__annotations__ | {"threshold": int}).items()))


class UsualSlack(NamedTuple):
    """The slack of shots that are sampled from the model.

    Attributes:
        unit: The excess over the mean that counts as one nat. It is large if slack varies much.
        most_lit: A shot with more lit vertices is noisier than the model, and so has more slack.
    """

    mean: float = 0.0
    unit: float = 1.0
    most_lit: float = math.inf

    @classmethod
    def of(cls, slacks: Floats, num_lit: Ints) -> "UsualSlack":
        """Slack varies by up to 3 nats at low noise, which is what the policy's numbers assume."""
        mean, spread = (float(slacks.mean()), float(slacks.std())) if len(slacks) else (0.0, 0.0)
        return cls(mean, max((spread - 1) / 2, 1.0), float(num_lit.mean() + 3 * num_lit.std() + 12))


class Plan(NamedTuple):
    """A search as the kernel takes it, so a new number needs no compiling.

    The fields that are not listed here are those of the policy.

    Attributes:
        repairs: Sweeps around vertices that were left wrong. Each rung may use one more of them.
        rival_sweeps: A free sweep and two forced ones, which are made only when gaps are wanted.
        other_propagation: Belief propagation on the other basis, if there is one.
        work: The number of states after which a shot with no slack stops climbing.
        disagreement_per_face: For each face of the largest piece in which two sweeps differ.
    """

    rungs: np.ndarray
    repairs: np.ndarray
    rival_sweeps: np.ndarray
    propagation: Propagation
    other_propagation: Propagation
    usual_slack: UsualSlack
    work: float
    disagreement_per_face: float
    crowding: float
    agreement: float
    entropy: float

    def __str__(self) -> str:
        """The rungs, as a table."""
        lines = [" ".join(f"{name:>9}" for name in Rung._fields)]
        for threshold, *rest in self.rungs.tolist():
            odds = np.int32(max(threshold, 0) << 16).view(np.float32)
            lines.append(" ".join([f"{odds:9.0e}", *(f"{round(each, 1):9g}" for each in rest)]))
        return "\n".join(lines)

    @property
    def capacity(self) -> int:
        """The length of its longest list."""
        return max(int(table["capacity"].max()) for table in self[:3])

    def lengthened(self, factor: int) -> "Plan":
        rungs, repairs, rival_sweeps = tables = [table.copy() for table in self[:3]]
        for table in tables:
            table["capacity"] *= factor
        return self._replace(rungs=rungs, repairs=repairs, rival_sweeps=rival_sweeps)


def basis_plan(policy: Policy, lattice: Statistics) -> Plan:
    """For shots that start from nothing, on one basis or on a lattice that has no two bases."""
    # Heavy errors are easier to tell apart, so they need fewer states.
    length = policy.states_per_error * lattice.errors / lattice.layers / max(lattice.weight, 1)
    length = min(max(length, policy.shortest_list), policy.longest_list)
    # On a wide lattice at low noise, a wrong answer is a long chain with far more slack than usual.
    noise = _noise(policy, lattice)
    slack = policy.slack_per_width * lattice.layers * lattice.weight / noise
    # The slack of ordinary shots spreads with the noise, and so do the steps between rungs.
    step = 2 * policy.slack * math.sqrt(noise)
    rungs = [
        _sweep(policy, lattice, length, level)._replace(
            hops=2 * level + 1,
            sweeps=policy.sweeps,
            slack=max(policy.slack + step * level, slack + policy.slack * level),
            caution=policy.caution / policy.growth**level,
        )
        for level in range(policy.rungs)
    ]
    # Where errors are light, two sweeps may lose the same class, so more have to agree.
    sweeps = round((policy.sweeps - 1) * _lightness(policy, lattice))
    rungs[0] = rungs[0]._replace(hops=0, sweeps=sweeps, gap=policy.gap)
    return _plan(policy, lattice, rungs, length)


def joint_plan(policy: Policy, lattice: Statistics) -> Plan:
    """For close calls, which start from the answers of the two bases and search both at once."""
    # Beliefs about both bases count a light face many times over, so they are trusted less.
    distrust, rungs = _lightness(policy, lattice), []
    # A block spans the lattice only along the string, so its list grows more slowly than a layer.
    crossing = math.sqrt(max(2 * lattice.errors / lattice.layers, 1))
    length = min(policy.shortest_list * distrust * crossing, policy.longest_list)
    # With more noise, close calls are commoner and have more slack, so fewer of them may climb.
    thrift = _noise(policy, lattice) ** 2
    for level in range(policy.rungs):
        # Both bases have twice the frontier and many more faces than one. So a joint rung has the
        # list of the rung above it, and a threshold from half a rung below.
        above, below = (_sweep(policy, lattice, length, level + step) for step in (1, -0.5))
        rung = Rung(
            threshold=below.threshold,
            capacity=above.capacity,
            depth=above.depth * distrust,
            power=above.power / distrust**2,
            hops=policy.joint_hops,
            slack=(policy.joint_slack + 2 * policy.slack * level) * thrift,
            caution=0 if level else policy.joint_caution * distrust**2,
        )
        rungs.append(rung)
    plan = _plan(policy, lattice, rungs, length)
    # Outside its block a correction is not the lightest, so a shot keeps the slack of its bases.
    return plan._replace(propagation=plan.other_propagation, usual_slack=UsualSlack(unit=math.inf))


def widest_close_gap(policy: Policy, lattice: Statistics) -> float:
    """No larger gap is a close call. At low noise close calls are rare, so more are affordable."""
    return policy.close_gap + policy.close_slack / _noise(policy, lattice)


def _sweep(policy: Policy, lattice: Statistics, length: float, level: float) -> Rung:
    """Thresholds and depths are multiples of an error's weight, so they suit any noise."""
    growth = policy.growth**level
    unit = max(lattice.weight, policy.least_weight) * growth
    return Rung(
        threshold=math.exp(-policy.threshold * unit),
        capacity=round(length * policy.list_growth**level),
        depth=policy.depth * unit,
        power=policy.power / math.sqrt(growth),
    )


def _plan(policy: Policy, lattice: Statistics, rungs: list[Rung], length: float) -> Plan:
    first, second, third, fourth = (_sweep(policy, lattice, length, level) for level in range(4))
    every_face = fourth._replace(threshold=0, power=policy.power)
    repairs = [
        second._replace(capacity=first.capacity, hops=2),
        third._replace(capacity=second.capacity, hops=3),
        fourth._replace(capacity=third.capacity, hops=4),
        every_face._replace(capacity=third.capacity, hops=6),
    ]
    forced = [first._replace(depth=second.depth), every_face._replace(capacity=first.capacity)]
    # Information must cross a cluster of errors, and clusters grow with the noise.
    rounds = max(round(policy.rounds * math.sqrt(min(lattice.errors_per_vertex, 1))), 2)
    cap = int(rough(min(policy.message_cap / math.sqrt(lattice.faces_per_vertex), 1.0)))
    return Plan(
        rungs=rung_table(rungs),
        repairs=rung_table(repairs),
        rival_sweeps=rung_table([second, *forced]),
        propagation=Propagation(rounds, cap),
        other_propagation=Propagation(min(rounds + 1, 4), cap),
        usual_slack=UsualSlack(),
        work=float(policy.work * lattice.faces),
        disagreement_per_face=(
            policy.piece_disagreement * _lightness(policy, lattice) / lattice.layers
        ),
        crowding=float(policy.crowding),
        agreement=float(policy.agreement),
        entropy=float(policy.entropy),
    )


def rung_table(rungs: list[Rung]) -> np.ndarray:
    """The rungs as the kernel reads them, with each threshold as a rough number."""
    rows = [
        rung._replace(
            threshold=int(rough(rung.threshold)) or LOWEST, depth=min(rung.depth, MAX_DEPTH)
        )
        for rung in rungs
    ]
    return np.array([tuple(row) for row in rows], dtype=_RUNG)


def _noise(policy: Policy, lattice: Statistics) -> float:
    """How many times the policy's low noise the lattice has, and at least 1."""
    return max(lattice.errors_per_vertex / policy.low_noise, 1.0)


def _lightness(policy: Policy, lattice: Statistics) -> float:
    """How many times lighter than the least weight its errors are, from 1 to about 2."""
    return max(policy.least_weight / max(lattice.weight, 2), 1.0)
