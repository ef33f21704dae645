"""The default decoder: the likeliest homology class of any model."""

import numbers
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from blockcolor.arrays import Bits, Floats, Ints
from blockcolor.decoders.base import BaseDecoder, Call, Decoded
from blockcolor.decoders.chunks import in_chunks
from blockcolor.decoders.lost_flags import LostFlags
from blockcolor.decoders.shot_probabilities import ShotProbabilities, effects_of_errors
from blockcolor.decoders.shots import check_explained, check_has_noise, checked_flips
from blockcolor.decoders.stream import Stream
from blockcolor.engine.loss.loss_odds import LossOdds
from blockcolor.engine.windows.experiment import Experiment
from blockcolor.explaining.narrator import DOUBTFUL_WINDOWS, Narrator, Verdict
from blockcolor.explaining.shot_explanation import Explanation
from blockcolor.gates.lives import lives_of
from blockcolor.gates.readout import readout_model
from blockcolor.model.problem import Seek
from blockcolor.options import Effort, check_effort

_OwnOdds: TypeAlias = ShotProbabilities | LostFlags | None


class PredictionsWithGaps(NamedTuple):
    """The result of `Decoder.decode_batch_with_gaps`, and of `decode_batch_with_observable_gaps`.

    Attributes:
        predictions: As `decode_batch` returns, unless the search for gaps found a likelier class.
        gaps: Shape (shots,): ln(P(predicted class) / P(runner-up)). Or shape (shots, observables):
            ln(P(predicted value) / P(other value)). Never negative, and NaN for a skipped shot.
    """

    predictions: Bits
    gaps: Floats


class _Chunk(NamedTuple):
    """Shots less what their presumed errors flip, which for the observables is `flips`.

    Attributes:
        toggled: The errors that a shot presumes where the model does not, or the other way round.
    """

    syndromes: Bits
    probabilities: Any
    flips: Bits
    toggled: Ints


class Decoder(BaseDecoder):
    """Predicts the likeliest flips of the observables, summing over the errors that cause each.

    It is exact where that is cheap, and otherwise searches until it is sure enough. A shot's answer
    does not depend on its batch. A decoder pickles, and may be used from several threads at once.

    `Decoder(x)` takes a detector error model, a circuit, the text of either, or the arguments of
    `from_check_matrix`.

    Options:
        effort: "fast", "default" or "thorough".

    Examples:
        >>> import blockcolor, stim
        >>> model = stim.DetectorErrorModel('''
        ...     error(0.1) D0 L0
        ...     error(0.1) D0 D1 D2
        ...     error(0.1) D1
        ...     error(0.1) D2
        ... ''')
        >>> decoder = blockcolor.Decoder.from_detector_error_model(model)
        >>> decoder.decode([1, 0, 0])
        array([1], dtype=uint8)
        >>> decoder.decode_to_errors([1, 1, 1])
        array([1])
        >>> decoder.decode_batch_with_gaps([[1, 0, 0], [1, 1, 0]]).gaps.round(2)
        array([4.39, 0.  ])
    """

    _uses_correlations = True

    def __init__(
        self, model: Any = None, *matrix_args: Any, effort: Effort = "default", **options: Any
    ) -> None:
        check_effort(effort)
        model = self._model_from(model, *matrix_args, **options)
        super().__init__(model, effort=effort)
        self._experiment = Experiment(model, effort)
        _ = self._experiment.windows  # Prepared now, so that the first shot does not wait.

    def decode_batch_with_gaps(
        self,
        shots: ArrayLike,
        *,
        bit_packed_shots: bool = False,
        bit_packed_predictions: bool = False,
        error_probabilities: Any = None,
        readout_error_probabilities: Any = None,
        lost: ArrayLike | None = None,
        threads: int = 1,
        skip_unexplained: bool = False,
    ) -> PredictionsWithGaps:
        """As `decode_batch`, with a confidence: a shot fails with probability 1 / (1 + e^gap).

        Where the decoder is not exact it has to search for the runner-up, which takes longer.
        """
        given = (error_probabilities, readout_error_probabilities)
        call = Call(bit_packed_shots, bit_packed_predictions, *given, threads, skip_unexplained)
        return PredictionsWithGaps(
            *self._decoded(shots, call._replace(seek=Seek.CLOSEST_RIVAL, lost=lost))[:2]
        )

    def decode_batch_with_observable_gaps(
        self,
        shots: ArrayLike,
        *,
        bit_packed_shots: bool = False,
        bit_packed_predictions: bool = False,
        error_probabilities: Any = None,
        readout_error_probabilities: Any = None,
        lost: ArrayLike | None = None,
        threads: int = 1,
        skip_unexplained: bool = False,
    ) -> PredictionsWithGaps:
        """As `decode_batch_with_gaps`, with a gap for each observable of each shot."""
        given = (error_probabilities, readout_error_probabilities)
        call = Call(bit_packed_shots, bit_packed_predictions, *given, threads, skip_unexplained)
        return PredictionsWithGaps(
            *self._decoded(shots, call._replace(seek=Seek.EACH_OBSERVABLE, lost=lost))[:2]
        )

    def decode_to_errors(self, syndrome: ArrayLike, *, error_probabilities: Any = None) -> Ints:
        """A likely set of errors that explains one shot and flips what `decode` predicts.

        Returns:
            Sorted indices among the errors of `model.flattened()`, or the check matrix's columns.
        """
        if error_probabilities is None:
            self._warn_if_lossy()
        given = self._given(error_probabilities, 1)
        chunk = self._chunk(self._one_shot(syndrome), slice(0, 1), given, bit_packed=False)
        errors = self._experiment.errors(chunk.syndromes, chunk.probabilities)
        check_has_noise(errors.is_unexplained, self._model)
        check_explained(errors.is_unexplained, 0)
        found = np.setxor1d(errors.chosen.indices, self._model.presumed_errors)
        return np.setxor1d(found, chunk.toggled).astype(np.int64)

    def explain(self, events: ArrayLike, flips: ArrayLike | None = None) -> Explanation:
        """Says which faults the decoder believes in for one shot, and what else may be true.

        Args:
            events: Shape (num_detectors,).
            flips: Shape (num_observables,). The true flips, if they are known. Where they differ
                from the prediction, the explanation shows where the decoder went wrong.

        Returns:
            An `Explanation`, to print or draw. It speaks of gates, qubits and rounds if the decoder
            was made from a circuit, and otherwise of errors and detectors.
        """
        batch = self._one_shot(events)
        (prediction,), (gap,) = self.decode_batch_with_gaps(batch)
        gaps = np.array([gap])  # A lone observable's gap is that of the whole shot.
        if self.num_observables != 1:
            gaps = self.decode_batch_with_observable_gaps(batch).gaps[0]
        truth = None if flips is None else checked_flips(flips, self.num_observables)
        errors, syndrome = self.decode_to_errors(batch[0]), batch[0] ^ self._model.presumed_syndrome
        doubtful = self._experiment.least_sure(syndrome, DOUBTFUL_WINDOWS)
        verdict = Verdict(batch[0], errors, prediction, float(gap), gaps, doubtful)
        return self._narrator.explanation(verdict, truth)

    def stream(self, shots: int = 1) -> Stream:
        """Decodes these many shots as their detectors come: `push` them, and then `finish`.

        For a long experiment, memory and the work of a push do not grow with the rounds.
        """
        if isinstance(shots, bool) or not isinstance(shots, numbers.Integral) or shots < 1:
            raise ValueError(f"Expected shots to be a positive integer, but got {shots!r}.")
        self._warn_if_lossy()
        return Stream(self._model, self._experiment, int(shots))

    def _decode(self, batch: Bits, call: Call) -> Decoded:
        doubts, lost = call.readout_error_probabilities, call.lost
        if doubts is None and lost is None:
            return self._classify(batch, self._given(call.error_probabilities, len(batch)), call)
        name = "lost" if doubts is None else "readout_error_probabilities"
        if call.error_probabilities is not None:
            raise ValueError(f"Expected error_probabilities or {name}, but got both.")
        if self._circuit is None:
            raise ValueError(
                f"{name} needs a decoder that was made from a circuit, since a detector error "
                "model does not say which errors belong to which results."
            )
        twin = self if doubts is None else self._with_readout_errors
        twin, odds = (twin, None) if lost is None else twin._with_loss
        soft = None
        if doubts is not None:
            soft = ShotProbabilities(doubts, twin._model, len(batch), self._num_measurements)
        if lost is None or odds is None:
            return twin._classify(batch, soft, call)
        return twin._classify(batch, LostFlags(lost, odds, len(batch), soft), call)

    def _classify(self, batch: Bits, given: _OwnOdds, call: Call) -> Decoded:
        decoded = Decoded.blank(len(batch), self.num_observables, call.seek)

        def decode_chunk(rows: slice) -> None:
            chunk = self._chunk(batch, rows, given, bit_packed=call.bit_packed_shots)
            found = self._experiment.classify(chunk.syndromes, chunk.probabilities, seek=call.seek)
            decoded.predictions[rows] = found.verdicts.observables ^ chunk.flips
            decoded.gaps[rows] = found.verdicts.gaps
            decoded.skip(rows, found.is_unexplained, self._model, is_allowed=call.skip_unexplained)

        entries = self._entries_per_shot() + (16 * given.entries_per_shot if given else 0)
        in_chunks(decode_chunk, len(batch), entries, call.threads)
        return decoded

    @cached_property
    def _with_readout_errors(self) -> "Decoder":
        twin = Decoder(readout_model(self._circuit), **self._options)
        twin._circuit = self._circuit
        return twin

    @cached_property
    def _with_loss(self) -> tuple["Decoder", LossOdds]:
        odds = LossOdds(lives_of(self._circuit), self._num_measurements or 0, self._model)
        return Decoder(odds.model, **self._options), odds

    @cached_property
    def _narrator(self) -> Narrator:
        return Narrator(self._model, self._circuit)

    def _weights(self, batch: Bits, *, bit_packed: bool) -> Floats:
        model, weights = self._model, np.empty(len(batch))
        of_error = np.append(model.lattice.weights, 0.0)[model.merging.face_of_error]

        def weigh_chunk(rows: slice) -> None:
            errors = self._experiment.errors(
                self._syndromes(batch, rows, bit_packed=bit_packed), None
            )
            check_explained(errors.is_unexplained, rows.start)
            weights[rows] = errors.chosen @ of_error

        in_chunks(weigh_chunk, len(batch), 8 * self._entries_per_shot())
        return (weights + model.presumed_weight) * model.weight_unit

    def _entries_per_shot(self) -> int:
        # Corrections take a bit for each face, and large chunks fill the joint search's lanes.
        return 4 * self.num_detectors + self.num_observables

    def _given(self, error_probabilities: Any, shots: int) -> ShotProbabilities | None:
        if error_probabilities is None:
            return None
        return ShotProbabilities(error_probabilities, self._model, shots)

    def _chunk(self, batch: Bits, rows: slice, given: _OwnOdds, *, bit_packed: bool) -> _Chunk:
        syndromes = self._syndromes(batch, rows, bit_packed=bit_packed)
        flips, none = self._model.presumed_observables, np.empty(0, dtype=np.int64)
        if given is None:
            return _Chunk(syndromes, None, flips, none)
        probabilities, toggled = given.of(rows, syndromes)
        if toggled.nnz:
            detectors, observables = effects_of_errors(self._model, toggled)
            syndromes, flips = syndromes ^ detectors, flips ^ observables
        return _Chunk(syndromes, probabilities, flips, toggled.indices)
