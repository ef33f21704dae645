"""Derives detectors from stabiliser flows.

A flow says that some checks before a step, times some of the step's results, equal a check after
it. If no check is left after it, the flow closes a detector. Resets, transversal gates, rounds,
merges and splits differ only in their flows.
"""

import itertools
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from blockcolor.codes.layouts import Plaquette


class Check(NamedTuple):
    """A product of X, or of Z, on some qubits."""

    basis: str
    qubits: frozenset[int]

    @classmethod
    def of(cls, basis: str, qubits: Iterable[int]) -> "Check":
        return cls(basis, frozenset(qubits))


class Detector(NamedTuple):
    """Where a detector is drawn, and its basis."""

    plaquette: Plaquette
    basis: str


class Flow(NamedTuple):
    """One stabiliser flow of a step.

    Attributes:
        before: The checks whose product goes in. There are none if the resets fix its value.
        measured: The qubits whose results in this step are multiplied in.
        after: The check that comes out, or the detector that the flow closes.
    """

    before: tuple[Check, ...]
    measured: frozenset[int]
    after: Check | Detector


class CheckValues:
    """The value of each check, as the parity of a set of results.

    Results are numbered from 0. A negative number stands for a random bit that no result has
    revealed yet, such as the value of an X check after a reset in the Z basis.
    """

    def __init__(self) -> None:
        self._values: dict[Check, frozenset[int]] = {}
        self._revealed: dict[int, frozenset[int]] = {}
        self._random_bits = itertools.count(-1, -1)

    def randomise(self, checks: Iterable[Check]) -> None:
        for check in checks:
            self._values[check] = frozenset([next(self._random_bits)])

    def follow(
        self, flows: Iterable[Flow], latest_result: Mapping[int, int]
    ) -> list[tuple[Detector, list[int]]]:
        """Takes the checks through one step, and gives the results in each of its detectors."""
        detectors, updates = [], {}
        for before, measured, after in flows:
            parity = frozenset(latest_result[qubit] for qubit in measured)
            for check in before:
                parity ^= self._values[check]
            if isinstance(after, Check):
                updates[after] = parity
            elif (lowest := min(parity := self._substituted(parity))) < 0:
                # The results reveal a random bit, on which other checks may depend.
                self._revealed[lowest] = parity
            else:
                detectors.append((after, sorted(parity)))
        self._values.update(updates)
        return detectors

    def _substituted(self, parity: frozenset[int]) -> frozenset[int]:
        while known := [bit for bit in parity if bit in self._revealed]:
            parity ^= self._revealed[min(known)]
        return parity
