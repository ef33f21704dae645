"""What the default decoder asks of a solver."""

import abc
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from blockcolor.arrays import Flags
from blockcolor.model.problem import Corrections, Problem, Seek, Shots, Verdicts, effects


class Solver(abc.ABC):
    """Gaps are to be trusted only if they were sought.

    Attributes:
        is_solved: The vertices that its corrections explain. The rest may be left wrong.
    """

    def __init__(self, problem: Problem) -> None:
        self.lattice = problem.lattice
        self.is_solved: Flags = np.ones(problem.lattice.num_vertices, dtype=bool)

    @abc.abstractmethod
    def correct(self, shots: Shots, *, seek: Seek = Seek.NOTHING) -> Corrections:
        """A correction of each shot in the class that `classify` gives."""

    def classify(self, shots: Shots, *, seek: Seek = Seek.NOTHING) -> Verdicts:
        faces, gaps = self.correct(shots, seek=seek)
        return Verdicts(effects(faces, self.lattice.homology), gaps)


Chooser: TypeAlias = Callable[[Problem], Solver]
"""Makes the solver for a problem that another solver has simplified."""
