"""Which class leads, and by what gap, judging from the sweeps of a shot so far.

A sweep gives a lower bound on the mass of each class that it sees, so the largest bound counts.
Masses predict failures better than weights do, but on a large block each sweep loses mass in places
that have nothing to do with the rival. So masses count only as far as two sweeps agree on them.
For the rest, the weights of the lightest corrections are compared.
"""

import numpy as np

from blockcolor._numba.decorators import routine, step
from blockcolor.engine.search.plans import Plan
from blockcolor.engine.sweep.blocks import Sweeper
from blockcolor.engine.sweep.candidates import BEST, LIKELIEST, NEW, RIVAL, Candidates, copy
from blockcolor.engine.sweep.sweep_tables import SweepTables

MASSES = np.dtype(
    [
        ("lead", np.uint32),  # The class with the most mass.
        ("mass", np.float64),  # ln of that mass, or -inf if no sweep has explained the shot.
        ("second_mass", np.float64),  # The most that any other sweep found for that class.
        ("rival_mass", np.float64),  # The most that any sweep found for another class.
        ("sweeps", np.int64),  # The number of sweeps of this block.
        ("overflow", np.float64),  # Roughly the share of mass that the last one cut off.
    ],
    align=True,
)


@step
def forget_masses(masses: np.void) -> None:
    masses["mass"] = masses["second_mass"] = masses["rival_mass"] = -np.inf
    masses["lead"], masses["sweeps"] = 0, 0


@routine
def weigh_sweep(
    tables: SweepTables, found: Candidates, sweeper: Sweeper, mass: float, masses: np.void
) -> None:
    """Updates `masses` from the sweep that made the new correction, whose class has this `mass`."""
    final, tally, new = sweeper.states.records[0], sweeper.tally[0], found.summaries[NEW]
    if new["num_wrong"] or found.status[0]["is_open"] or tally["seeks_others"] or mass == -np.inf:
        return
    rival_mass, masses["overflow"] = mass + np.log(final["rival_share"]), tally["overflow"]
    if new["homology"] == masses["lead"]:
        masses["second_mass"] = max(masses["second_mass"], min(mass, masses["mass"]))
        masses["rival_mass"] = max(masses["rival_mass"], rival_mass)
    elif mass > masses["mass"]:
        # With more than two classes this may be the mass of a third, which only narrows the gap.
        masses["second_mass"] = masses["rival_mass"]
        masses["rival_mass"] = max(masses["mass"], rival_mass)
    else:
        masses["rival_mass"] = max(masses["rival_mass"], mass)
        if final["rival"] ^ final["lead"] == masses["lead"] ^ new["homology"]:
            masses["second_mass"] = max(masses["second_mass"], rival_mass)
    if mass > masses["mass"]:
        masses["mass"], masses["lead"] = mass, new["homology"]
        copy(tables, found, NEW, LIKELIEST)


@step
def disagreement(found: Candidates, masses: np.void, plan: Plan) -> float:
    """The nats by which sweeps differ on the lead's mass. For a lone sweep, what it cut off."""
    mass, lightest = masses["mass"], found.summaries[BEST]["weight"]
    if mass == -np.inf:
        return np.inf
    # Splicing may have found a correction that shows that every sweep lost mass.
    missed = max(found.summaries[LIKELIEST]["weight"] - lightest, 0.0)
    spread = masses["overflow"] if masses["sweeps"] == 1 else mass - masses["second_mass"]
    return float(max(spread, -lightest - mass, missed - plan.rules[0]["entropy"]))


@routine
def verdict(found: Candidates, masses: np.void, plan: Plan) -> tuple[int, float]:
    """The correction that gives the prediction, and its gap: infinite if no rival has been seen."""
    best, rival, rules = found.summaries[BEST], found.summaries[RIVAL], plan.rules[0]
    if best["num_wrong"]:
        return BEST, 0.0
    margin = max(rival["weight"] - best["weight"], 0.0) if found.status[0]["has_rival"] else np.inf
    trust = 1 / (1 + (disagreement(found, masses, plan) / rules["agreement"]) ** 2)
    if trust == 0:
        return BEST, margin
    by_mass = masses["mass"] - masses["rival_mass"]
    if masses["lead"] == best["homology"]:
        by_mass = min(by_mass, margin + rules["entropy"])
    elif by_mass < np.inf:
        by_mass = -by_mass
    else:
        by_mass = 0.0
    gap = by_mass if margin == np.inf else trust * by_mass + (1 - trust) * margin
    return (BEST, gap) if gap >= 0 else (LIKELIEST, -gap)
