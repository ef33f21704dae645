"""Infers when each flagged atom was lost, and from that how likely each of its scars is.

The flags bound the time: after the atom was last seen, and before the first result that only its
loss explains. Within those bounds, a time is likelier if the detection events point to its scars,
and less likely for each of its scars of which they show no trace. An atom is lost only once, so
what the events say of one scar changes the chance of the others. The search weighs each scar's own
evidence for itself, so that is left out of the chance that it is given.
"""

import math
from typing import NamedTuple

import numpy as np

from blockcolor._numba.decorators import kernel, routine, step
from blockcolor.arrays import Bits, Floats, Ints
from blockcolor.engine.loss.evidence import BeliefGraph, FaceEvidence, forget, gather
from blockcolor.gates.envelope import Scars
from blockcolor.gates.lives import NO_RESULT
from blockcolor.model.keys import ABSENT

# A scar's own share is divided out of its face's bias, so it must not be certain.
_MOST_CHANCE = 1 - 1e-9


class Inference(NamedTuple):
    """benchmarks/loss.py varies these.

    Attributes:
        rounds: Of belief propagation. With none, only the flags say when an atom was lost.
        trust: The power to which evidence is raised, since short cycles count some of it twice.
    """

    rounds: int = 3
    trust: float = 0.7


class AtomTables(NamedTuple):
    """The lives of a circuit, and their envelopes.

    Attributes:
        starts: Where each life's visits start.
        results: For each visit, the result that reads the atom, or `NO_RESULT`.
        first_losses: For each visit, the chance that it is the first one missed.
        scar_starts: Where each life's scars start. Here the spot of a scar is its error.
        wrong_results: For each result, the error that flips it, or `ABSENT` if it flips nothing.
        faces: For each error, its face in the graph.
    """

    starts: Ints
    results: Ints
    first_losses: Floats
    scar_starts: Ints
    scars: Scars
    wrong_results: Ints
    faces: Ints


class Suspicions(NamedTuple):
    """What is believed of one shot.

    Attributes:
        earliest: For each life, the first visit that it may have missed, or else its end.
        blame: For each result, the summed chances of the losses that would explain its flag.
        priors: For each visit, the weight that the flags give to its being the first one missed.
        survivals: For each life, the weight that they give to no loss at all.
        chances: For each scar, that it is at work, judged by all but its own evidence.
        supports: For each scar, the factor by which its evidence favours its being at work.
        sums: Scratch space, with an entry for each visit and one more.
    """

    earliest: Ints
    blame: Floats
    priors: Floats
    survivals: Floats
    chances: Floats
    supports: Floats
    sums: Floats

    @classmethod
    def sized_for(cls, atoms: AtomTables) -> "Suspicions":
        lives, visits, scars = len(atoms.starts) - 1, len(atoms.results), len(atoms.scars.spots)
        sizes = (len(atoms.wrong_results), visits, lives, scars, scars, visits + 1)
        return cls(np.empty(lives, dtype=np.int64), *map(np.empty, sizes))


@kernel
def weaken_biases(
    atoms: AtomTables,
    graph: BeliefGraph,
    inference: Inference,
    shots: tuple[Bits, Bits],
    scratch: tuple[Suspicions, FaceEvidence],
    biases: Floats,
) -> None:
    """Multiplies each shot's 1 - 2p of each error by the chance that no lost atom causes it.

    `shots` are the syndromes and the flags.
    """
    (syndromes, lost), (own, evidence) = shots, scratch
    for shot in range(len(lost)):
        if not lost[shot].any():
            continue
        forget(graph, evidence)
        _read_flags(atoms, lost[shot], own)
        for result in range(lost.shape[1]):
            error = atoms.wrong_results[result]
            if lost[shot, result] and error != ABSENT:
                biases[shot, error] = evidence.biases[atoms.faces[error]] = 0
        for done in range(inference.rounds + 1):
            if done:
                gather(graph, syndromes[shot], evidence)
            for life in range(len(own.earliest)):
                if own.earliest[life] < atoms.starts[life + 1]:
                    _weigh_times(atoms, life, inference.trust, own, evidence)
        for scar in range(len(own.chances)):
            biases[shot, atoms.scars.spots[scar]] *= 1 - own.chances[scar]


@routine
def _read_flags(atoms: AtomTables, lost: Bits, own: Suspicions) -> None:
    """A time after a flagged result needs another atom to explain it, as only a product has."""
    for scar in range(len(own.chances)):
        own.chances[scar] = 0
    for result in range(len(own.blame)):
        own.blame[result] = 0
    for life in range(len(own.earliest)):
        own.earliest[life], chance = _earliest_loss(atoms, life, lost), 0.0
        for visit in range(own.earliest[life], atoms.starts[life + 1]):
            chance += atoms.first_losses[visit]
            if atoms.results[visit] != NO_RESULT:
                own.blame[atoms.results[visit]] += chance
    for life in range(len(own.earliest)):
        chance, excuse = 0.0, 1.0
        for visit in range(own.earliest[life], atoms.starts[life + 1]):
            chance += atoms.first_losses[visit]
            own.priors[visit] = excuse * atoms.first_losses[visit]
            if atoms.results[visit] != NO_RESULT:
                excuse = min(excuse, own.blame[atoms.results[visit]] - chance)
        own.survivals[life] = excuse * max(1 - chance, 0.0)


@step
def _earliest_loss(atoms: AtomTables, life: int, lost: Bits) -> np.int64:
    """The first visit after the atom was last seen, or its life's end if no flag follows that."""
    earliest, has_flag = atoms.starts[life + 1], False
    while earliest > atoms.starts[life]:
        result = atoms.results[earliest - 1]
        if result != NO_RESULT:
            if not lost[result]:
                break
            has_flag = True
        earliest -= 1
    return np.int64(earliest if has_flag else atoms.starts[life + 1])


@routine
def _weigh_times(
    atoms: AtomTables, life: int, trust: float, own: Suspicions, evidence: FaceEvidence
) -> None:
    """Renews the chances of one life's scars, and their part in the biases of their faces."""
    scars, earliest, stop = atoms.scars, own.earliest[life], atoms.starts[life + 1]
    for visit in range(earliest, stop + 1):
        own.sums[visit] = 0
    for scar in range(atoms.scar_starts[life], atoms.scar_starts[life + 1]):
        if scars.lasts[scar] >= earliest:
            face = atoms.faces[scars.spots[scar]]
            bias, ratio = evidence.biases[face] / (1 - own.chances[scar]), evidence.ratios[face]
            bias = min(bias, 1.0)
            log_support = trust * math.log((1 + ratio) / (1 + bias + (1 - bias) * ratio))
            own.supports[scar] = math.exp(log_support)
            own.sums[max(scars.firsts[scar], earliest)] += log_support
            own.sums[scars.lasts[scar] + 1] -= log_support
    total = _sum_times(earliest, stop, own.survivals[life], own)
    for scar in range(atoms.scar_starts[life], atoms.scar_starts[life + 1]):
        if scars.lasts[scar] >= earliest:
            before, after = (
                own.sums[max(scars.firsts[scar], earliest)],
                own.sums[scars.lasts[scar] + 1],
            )
            inside, outside = (after - before) / own.supports[scar], before + (total - after)
            chance = min(inside / (inside + outside), _MOST_CHANCE)
            evidence.biases[atoms.faces[scars.spots[scar]]] *= (1 - chance) / (
                1 - own.chances[scar]
            )
            own.chances[scar] = chance


@step
def _sum_times(earliest: int, stop: int, survival: float, own: Suspicions) -> float:
    """Turns `sums` from steps in the times' log support to a running sum of their weights.

    Returns their total, with the weight of no loss.
    """
    log_support, largest = 0.0, np.log(survival)
    for visit in range(earliest, stop):
        log_support += own.sums[visit]
        own.sums[visit] = log_support + np.log(own.priors[visit])
        largest = max(largest, own.sums[visit])
    total = 0.0
    for visit in range(earliest, stop):
        total, own.sums[visit] = total + math.exp(own.sums[visit] - largest), total
    own.sums[stop] = total
    return total + math.exp(np.log(survival) - largest)
