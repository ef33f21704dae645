"""Cuts a circuit's noise into components, each of which a fit may scale by a factor of its own.

A depolarising channel is the same as independent errors, one for each Pauli, so it has a component
for each class of Paulis. The class of XZ also holds ZX. Any other channel is one component.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np
import stim

from blockcolor.arrays import Floats
from blockcolor.gates.circuit_text import Instruction, circuit_of
from blockcolor.gates.sites import Site, SitedCircuit
from blockcolor.gates.strengths import Strengths, strengths_by_tag

_PAULIS = {
    f"DEPOLARIZE{size}": list(map("".join, itertools.product("IXYZ", repeat=size)))[1:]
    for size in (1, 2)
}


class Components:
    """Attributes:
    owners: The number of each component's site.
    classes: Each component's class of Paulis, or nothing if it is a whole site.
    shares: Each component's share of its site's strength.
    """

    def __init__(self, sited: SitedCircuit) -> None:
        self.sited, self.sites = sited, sited.sites
        keys = [(k, _class_of(p)) for k, site in enumerate(self.sites) for p in _paulis_of(site)]
        self._numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
        self.owners = np.array([owner for owner, _ in self._numbers], dtype=np.int64)
        self.classes = [name for _, name in self._numbers]
        sizes = np.bincount([self._numbers[key] for key in keys], minlength=len(self.owners))
        self.shares: Floats = sizes / np.bincount(self.owners, sizes)[self.owners]

    def strengths(self) -> Strengths:
        """Its table has a column for each component."""

        def parts_of(line: Instruction, site: int) -> Iterator[tuple[Instruction, int]]:
            for paulis in _paulis_of(self.sites[site]):
                part = _pauli_error(line, self.sites[site], paulis, 1) if paulis else line
                yield part, self._numbers[site, _class_of(paulis)]

        return strengths_by_tag(self.sited.numbered(parts_of), len(self.owners))

    def scaled(self, factors: Floats) -> stim.Circuit:
        """Each channel gets its least factor, and an `E` for each Pauli that has a larger one.

        Stim analyses those exactly, whereas it refuses a PAULI_CHANNEL_2 unless asked otherwise.
        """
        least = np.full(len(self.sites), np.inf)
        np.minimum.at(least, self.owners, factors)

        def noisy(line: Instruction, site: int | None) -> Iterator[Instruction]:
            if site is None:
                yield line
                return
            yield line._replace(arguments=self.sites[site].scaled(float(least[site])))
            for paulis in _paulis_of(self.sites[site]):
                if excess := float(factors[self._numbers[site, _class_of(paulis)]] - least[site]):
                    yield _pauli_error(line, self.sites[site], paulis, excess)

        return circuit_of(self.sited.edited(noisy))


def _paulis_of(site: Site) -> list[str]:
    return _PAULIS.get(site.channel, [""]) if site.is_scalable else [""]


def _class_of(paulis: str) -> str:
    return "".join(sorted(paulis))


def _pauli_error(line: Instruction, site: Site, paulis: str, factor: float) -> Instruction:
    """One of a depolarising channel's independent errors, at so many times its strength."""
    strength = factor * site.strength * 2 / 4 ** len(paulis)
    targets = (p + qubit for p, qubit in zip(paulis, line.targets, strict=True) if p != "I")
    return line._replace(name="E", arguments=(-math.expm1(-strength) / 2,), targets=tuple(targets))
