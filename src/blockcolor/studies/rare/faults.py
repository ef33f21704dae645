"""Shots as lists of faults. A fault is one occurrence of a face, so two equal faults cancel."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from blockcolor.arrays import Flags, Ints


def no_ints() -> Ints:
    return np.empty(0, dtype=np.int64)


@dataclass(frozen=True)
class FaultLists:
    """A batch of `count` shots. Fault i is face `faces[i]` in shot `owners[i]`, in any order."""

    count: int = 0
    owners: Ints = field(default_factory=no_ints)
    faces: Ints = field(default_factory=no_ints)

    @classmethod
    def of_rows(cls, rows: Ints) -> "FaultLists":
        """Makes shots from a row of faces for each, padded with -1."""
        return cls(len(rows), np.nonzero(rows >= 0)[0], rows[rows >= 0])

    @classmethod
    def stacked(cls, parts: Sequence["FaultLists"]) -> "FaultLists":
        starts = np.cumsum([0, *(part.count for part in parts)])
        owners = [part.owners + start for part, start in zip(parts, starts, strict=False)]
        faces = [part.faces for part in parts]
        return cls(int(starts[-1]), np.concatenate(owners), np.concatenate(faces))

    def __add__(self, other: "FaultLists") -> "FaultLists":
        """Adds the faults of each shot of `other` to the shot with the same index."""
        return FaultLists(
            self.count, np.r_[self.owners, other.owners], np.r_[self.faces, other.faces]
        )

    def picked(self, indices: Ints) -> "FaultLists":
        """The shots at these indices, which may repeat."""
        order = np.argsort(self.owners, kind="stable")
        sizes = np.bincount(self.owners, minlength=self.count)
        owners = np.repeat(np.arange(len(indices)), sizes[indices])
        shifts = np.cumsum(sizes)[indices] - np.cumsum(sizes[indices])
        return FaultLists(
            len(indices), owners, self.faces[order[np.arange(len(owners)) + shifts[owners]]]
        )

    def where(self, is_kept: Flags) -> "FaultLists":
        stays = is_kept[self.owners]
        renumbered = np.cumsum(is_kept) - 1
        return FaultLists(int(is_kept.sum()), renumbered[self.owners[stays]], self.faces[stays])

    def with_faults(self, is_kept: Flags) -> "FaultLists":
        return FaultLists(self.count, self.owners[is_kept], self.faces[is_kept])

    def replaced(self, others: "FaultLists", is_replaced: Flags) -> "FaultLists":
        kept = self.with_faults(~is_replaced[self.owners])
        return kept + others.with_faults(is_replaced[others.owners])

    def counts_of(self, faces: Ints) -> Ints:
        """How many of each shot's faults are among these faces."""
        return np.bincount(self.owners[np.isin(self.faces, faces)], minlength=self.count)

    def each(self) -> list[Ints]:
        """The faces of each shot."""
        ends = np.cumsum(np.bincount(self.owners, minlength=self.count))
        return np.split(self.faces[np.argsort(self.owners, kind="stable")], ends)[:-1]
