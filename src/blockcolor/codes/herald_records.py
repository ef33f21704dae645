"""Renumbers `rec[-k]` after heralds have been put among a circuit's measurements."""

import math
from collections import deque

from blockcolor.gates.circuit_text import (
    Block,
    Instruction,
    Loop,
    gate_data,
    instructions_of,
    rolled_up,
)

# A line of this name stands for a HERALDED_ERASE that is not yet in the measurement record.
NEW_HERALDS = "new heralds"
MAX_UNROLLED = 100_000


def with_heralds_recorded(block: Block, places: dict[int, list[float]]) -> Block:
    """Each new herald gets a detector, at its qubit's place or else at the origin."""
    return _Renumbering(_reach(block), places).renumbered(block)


def _reach(block: Block) -> int:
    """How far back in the record any line looks."""
    targets = (target for line in instructions_of(block) for target in line.targets)
    return max((_lookback(target) for target in targets), default=0)


def _lookback(target: str) -> int:
    return int(target[5:-1]) if target.startswith("rec[-") else 0


class _Renumbering:
    """Counts the heralds that came before each of the latest original results."""

    def __init__(self, reach: int, places: dict[int, list[float]]) -> None:
        self._reach, self._places = reach, places
        self._heralds_before: deque[int] = deque(maxlen=reach)
        self._heralds = self._results = 0

    def renumbered(self, block: Block) -> Block:
        result: Block = []
        for each in block:
            if isinstance(each, Loop):
                result += self._loop(each)
            elif each.name == NEW_HERALDS:
                result += self._heralded(each)
            else:
                result.append(each._replace(targets=tuple(map(self._moved, each.targets))))
                if gate_data(each.name).produces_measurements:
                    self._heralds_before.extend([self._heralds] * len(each.groups))
                    self._results += len(each.groups)
        return result

    def _heralded(self, line: Instruction) -> Block:
        self._heralds += len(line.targets)
        lines: Block = [line._replace(name="HERALDED_ERASE")]
        for offset, qubit in enumerate(line.targets, start=-len(line.targets)):
            # Chromobius ignores a detector whose fourth coordinate is -1, and refuses one without.
            coordinates = (*(*self._places.get(int(qubit), ()), 0, 0)[:2], 0, -1)
            lines.append(Instruction("DETECTOR", "", coordinates, (f"rec[{offset}]",)))
        return lines

    def _moved(self, target: str) -> str:
        if not (lookback := _lookback(target)):
            return target
        if lookback > len(self._heralds_before):
            raise ValueError(f"The circuit's {target} looks back past the first measurement.")
        return f"rec[-{lookback + self._heralds - self._heralds_before[-lookback]}]"

    def _loop(self, loop: Loop) -> Block:
        heralds, results = self._heralds, self._results
        iterations = [self.renumbered(loop.body)]
        heralds, results = self._heralds - heralds, self._results - results

        # Iterations are all alike once they no longer look back to before the loop.
        reach = _reach(loop.body)
        if results:
            distinct = min(loop.repetitions, 1 + math.ceil(reach / results))
        else:
            distinct = loop.repetitions if reach and heralds else 1
        if distinct > MAX_UNROLLED:
            raise ValueError(
                f"With erasure, {distinct} iterations of a loop would have to be written out, "
                f"because they read results from before the loop. The limit is {MAX_UNROLLED}."
            )
        iterations += [self.renumbered(loop.body) for _ in range(distinct - 1)]

        skipped = loop.repetitions - distinct
        if results:
            last = list(self._heralds_before)[-results:]
            for later in range(max(1, skipped - self._reach // results), skipped + 1):
                self._heralds_before.extend(count + later * heralds for count in last)
        self._heralds += skipped * heralds
        self._results += skipped * results
        return rolled_up(loop, iterations)
