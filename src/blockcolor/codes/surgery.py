"""A round of checks on a chip, in which some neighbouring patches may be merged.

The merge is that of Landahl and Ryan-Anderson (arXiv:1407.5103), with the superdense cycle as in
Lacroix and others (arXiv:2412.14256). To measure XX, the seam's data qubits are reset in Z. The
seam's plaquettes then measure only their X checks, and the hexagons beside it extend only their Z
checks into it. Measuring the seam's data qubits in Z splits the patches. ZZ swaps the two bases.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from blockcolor.codes.annotations import GateLayer
from blockcolor.codes.flows import Flow
from blockcolor.codes.patches import Chip
from blockcolor.codes.superdense import Byproducts, Gadget, cycle, cycle_flows

_OTHER = {"X": "Z", "Z": "X"}


class Merge(NamedTuple):
    """A measurement of XX or ZZ on the patches `left` and `left + 1`."""

    left: int
    basis: str


class Round(NamedTuple):
    layers: list[GateLayer]
    flows: list[Flow]
    byproducts: Byproducts


def round_of(
    chip: Chip, live: Iterable[int], merges: Sequence[Merge], *, is_first: bool, is_last: bool
) -> Round:
    """The first round of a merge also resets its seam, and the last also measures it."""
    # Detectors are written group by group: first each patch's, and then each seam's.
    groups = [chip.patches[patch].gadgets for patch in live]
    seam_bases: dict[int, str] = {}
    for left, basis in merges:
        seam, other = chip.seams[left], _OTHER[basis]
        seam_bases |= dict.fromkeys(seam.data, other)
        groups = [[_extended(each, chip, left, other) for each in group] for group in groups]
        groups.append([_in_one_basis(each, basis) for each in seam.gadgets])

    gadgets = [each for group in groups for each in group]
    prepared, measured = (seam_bases if flag else {} for flag in (is_first, is_last))
    byproducts = Byproducts(gadgets)
    flows = [flow for each in groups for flow in cycle_flows(each, byproducts, prepared, measured)]
    return Round(cycle(gadgets, prepared, measured), flows, byproducts)


def outcome_readers(chip: Chip, merge: Merge) -> list[int]:
    """The ancillas whose results, in one merged round, multiply to the outcome.

    The plaquettes of the seam's colour cover every data qubit of the two patches once, and those
    of the seam twice.
    """
    own = chip.seams[merge.left].gadgets
    left, right = chip.patches[merge.left : merge.left + 2]
    return [
        each.readers[merge.basis]
        for each in (*left.gadgets, *right.gadgets, *own)
        if each.plaquette.colour == own[0].plaquette.colour
    ]


def _extended(gadget: Gadget, chip: Chip, left: int, basis: str) -> Gadget:
    more = chip.seams[left].extensions.get(gadget.plaquette.centre, [])
    return gadget._replace(couplings={**gadget.couplings, basis: [*gadget.couplings[basis], *more]})


def _in_one_basis(gadget: Gadget, basis: str) -> Gadget:
    is_lone = gadget.readers["X"] == gadget.readers["Z"]
    readers = {basis: gadget.readers[basis]} if is_lone else gadget.readers
    return Gadget(gadget.plaquette, readers, {basis: gadget.couplings[basis], _OTHER[basis]: []})
