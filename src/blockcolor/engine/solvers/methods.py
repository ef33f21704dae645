"""Picks the solver for a problem, from its structure alone."""

import functools

import numpy as np

from blockcolor.arrays import Flags, Ints
from blockcolor.engine.search.policy import POLICIES
from blockcolor.engine.solvers.bridged import BridgedSolver
from blockcolor.engine.solvers.exact_solver import ExactSolver, affordable_trellis, is_plannable
from blockcolor.engine.solvers.gauged import GaugedSolver
from blockcolor.engine.solvers.heralded import HeraldedSolver
from blockcolor.engine.solvers.matching import MatchedSolver, is_graph
from blockcolor.engine.solvers.parted import PartedSolver
from blockcolor.engine.solvers.regenerated import RegeneratedSolver
from blockcolor.engine.solvers.searched import SearchedSolver
from blockcolor.engine.solvers.solver import Solver
from blockcolor.engine.solvers.two_lattices import TwoLatticeSolver, wanted_sides
from blockcolor.frontier.order import (
    candidate_ranks,
    directions_of,
    distinct_directions,
    frontier_widths,
    reversed_ranks,
)
from blockcolor.model.bridges import MAX_BRIDGE_SHARE, bridges_of
from blockcolor.model.gauges import gauges_of
from blockcolor.model.generators import better_generators
from blockcolor.model.heralds import heralds_of
from blockcolor.model.lattice import Lattice
from blockcolor.model.problem import Problem
from blockcolor.model.sides import Side, sides_of
from blockcolor.options import Effort

# The exact DP may always use this many table entries, so small models are exact at any effort.
MIN_EXACT_ENTRIES = 100_000


def solver_for(problem: Problem, effort: Effort) -> Solver:
    if gauges := gauges_of(problem.lattice):
        return GaugedSolver(problem, gauges, functools.partial(_ungauged, effort=effort))
    return _ungauged(problem, effort)


def _ungauged(problem: Problem, effort: Effort) -> Solver:
    if (is_herald := heralds_of(problem.lattice)).any():
        return HeraldedSolver(problem, is_herald, functools.partial(_unheralded, effort=effort))
    return _unheralded(problem, effort)


def _unheralded(problem: Problem, effort: Effort) -> Solver:
    parted = functools.partial(
        PartedSolver,
        choose=functools.partial(_connected, effort=effort),
        choose_for_bundle=functools.partial(_bundled, effort=effort),
    )
    lattice = problem.lattice
    if (
        lattice.num_faces
        and not is_graph(lattice)
        and (change := better_generators(lattice)) is not None
    ):
        return RegeneratedSolver(problem, change, parted)
    return parted(problem)


def _bundled(problem: Problem, effort: Effort) -> Solver:
    ranks = np.arange(problem.lattice.num_vertices, dtype=np.int32)
    return SearchedSolver(problem, [ranks, reversed_ranks(ranks)], effort)


def _connected(
    problem: Problem, effort: Effort, *, may_match: bool = True, may_bridge: bool = True
) -> Solver:
    lattice, policy, candidates = problem.lattice, POLICIES[effort], None
    # The exact DP cannot fix an open end, and classes mean nothing while it is free.
    if is_plannable(lattice) and not problem.is_open.any():
        candidates = candidate_ranks(lattice)
        entries = max(policy.exact_entries * lattice.probabilities.sum(), MIN_EXACT_ENTRIES)
        if trellis := affordable_trellis(lattice, candidates, entries):
            return ExactSolver(problem, trellis)
    swept = functools.partial(_connected, effort=effort, may_match=False, may_bridge=False)
    sides = None if is_graph(lattice) else sides_of(lattice, problem.is_open)
    if may_bridge and (is_bridge := _bridges(problem, sides)) is not None:
        unbridged = functools.partial(_connected, effort=effort, may_bridge=False)
        return BridgedSolver(problem, is_bridge, unbridged)
    if sides and (wanted := wanted_sides(problem, sides)):
        directions = {index: directions_of(sides[index].lattice) for index in wanted}
        width = _width(sides[wanted[0]].lattice, directions[wanted[0]])
        are_graphs = all(each.is_complete and is_graph(each.lattice) for each in sides)
        if may_match and are_graphs and width > policy.widest_graph_pair:
            return MatchedSolver(problem, sides, swept)
        return TwoLatticeSolver(problem, sides, directions, policy)
    joint = distinct_directions(lattice, candidates or candidate_ranks(lattice))
    if may_match and is_graph(lattice) and _width(lattice, joint) > policy.widest_graph:
        return MatchedSolver(problem, [Side.whole(lattice)], swept)
    return SearchedSolver(problem, joint, effort)


def _bridges(problem: Problem, sides: tuple[Side, Side] | None) -> Flags | None:
    """Bridges pull the two bases together, which leaves no other side, or a tiny one."""
    lattice, smaller = problem.lattice, min(len(each.vertices) for each in sides) if sides else 0
    if smaller > MAX_BRIDGE_SHARE * lattice.num_vertices or problem.is_open.any():
        return None
    return None if is_graph(lattice) else bridges_of(lattice)


def _width(lattice: Lattice, directions: list[Ints]) -> int:
    return int(frontier_widths(lattice, directions[0]).max(initial=0))
