"""The baseline: match on the two-colour restricted lattices with PyMatching, then lift."""

from typing import Any

import numpy as np

from blockcolor.arrays import Bits, Floats
from blockcolor.decoders.base import BaseDecoder
from blockcolor.decoders.chunks import in_chunks
from blockcolor.restriction.local_lift import LocalLift
from blockcolor.restriction.matched_lift import MatchedLift
from blockcolor.restriction.projection import patches_of

_LIFTS: dict[str, type[MatchedLift | LocalLift]] = {"matching": MatchedLift, "local": LocalLift}


class RestrictionDecoder(BaseDecoder):
    """The restriction decoder for CSS colour codes, as a baseline.

    Each basis is decoded alone. Leaving out one colour gives a restricted lattice, on which errors
    are edges and can be matched. The matchings are lifted to three corrections, one for each
    colour, and the lightest gives the prediction. A model with an error that cannot be matched gets
    a ValueError.

    The class takes a model, a circuit or a check matrix, as `Decoder` does.

    Options:
        lift: "matching" (the default) finds the lightest lift by a second matching, after Lee, Li
            and Bartlett. "local" is Kubica and Delfosse's lift, for code capacity only. Its
            corrections are never lighter, and it makes more errors.

    Examples:
        >>> import blockcolor
        >>> from blockcolor.codes import memory_circuit
        >>> circuit = memory_circuit(noise="bitflip", distance=3, p=0.05)
        >>> decoder = blockcolor.RestrictionDecoder.from_stim_circuit(circuit)
        >>> decoder.decode_batch([[0, 0, 0], [1, 1, 1], [1, 0, 0]]).tolist()
        [[0], [0], [1]]
    """

    def __init__(
        self, model: Any = None, *matrix_args: Any, lift: str = "matching", **options: Any
    ) -> None:
        if lift not in _LIFTS:
            raise ValueError(f'Expected lift to be "matching" or "local", but got {lift!r}.')
        model = self._model_from(model, *matrix_args, **options)
        super().__init__(model, lift=lift)
        self._lifts = [(each.detectors, _LIFTS[lift](each)) for each in patches_of(model.lattice)]

    def _predict(self, syndromes: Bits) -> Bits:
        return self._lightest(syndromes)[0]

    def _weights(self, batch: Bits, *, bit_packed: bool) -> Floats:
        weights = np.empty(len(batch))

        def weigh_chunk(rows: slice) -> None:
            weights[rows] = self._lightest(self._explained(batch, rows, bit_packed=bit_packed))[1]

        in_chunks(weigh_chunk, len(batch), self._entries_per_shot())
        return (weights + self._model.presumed_weight) * self._model.weight_unit

    def _lightest(self, syndromes: Bits) -> tuple[Bits, Floats]:
        predictions = np.zeros((len(syndromes), self.num_observables), dtype=np.uint8)
        total = np.zeros(len(syndromes))
        shots = np.arange(len(syndromes))
        for detectors, lift in self._lifts:
            candidates = lift.candidates(syndromes.take(detectors, axis=1))
            classes, weights = (np.stack(each) for each in zip(*candidates, strict=True))
            if np.isinf(weights.min(axis=0)).any():
                raise ValueError(
                    "The restriction decoder found no lift of its matchings for some shot. Is the "
                    "model a CSS colour code? The blockcolor decoder takes any model."
                )
            predictions ^= classes[weights.argmin(axis=0), shots]
            total += weights.min(axis=0)
        return predictions, total
