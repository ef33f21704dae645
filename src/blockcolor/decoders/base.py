"""What every decoder offers: the constructors, `decode` and `decode_batch`."""

import warnings
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import stim
from numpy.typing import ArrayLike

from blockcolor.arrays import Bits, Flags, Floats
from blockcolor.decoders import old_pickles
from blockcolor.decoders.any_model import model_of
from blockcolor.decoders.chunks import in_chunks
from blockcolor.decoders.peer_calls import (
    MATRIX_SPELLINGS,
    PeerCalls,
    check_correlations,
    peer_keywords,
)
from blockcolor.decoders.pickling import format_of, versioned
from blockcolor.decoders.shots import (
    check_explained,
    check_has_noise,
    checked_shots,
    checked_syndrome,
    packed,
    unpacked,
)
from blockcolor.files.models import circuit_if_text, dem_if_text
from blockcolor.gates.loss_marks import has_loss
from blockcolor.model.check_matrix import model_from_check_matrix
from blockcolor.model.dem import dem_from_circuit, model_from_dem
from blockcolor.model.error_model import ErrorModel
from blockcolor.model.problem import Seek
from blockcolor.model.span import Span, span_of, unexplained


class Decoded(NamedTuple):
    """A row for each shot. A skipped one predicts no flip. Only `Decoder` fills in the gaps."""

    predictions: Bits
    gaps: Floats
    is_skipped: Flags

    @classmethod
    def blank(cls, shots: int, observables: int, seek: Seek = Seek.NOTHING) -> "Decoded":
        predictions = np.zeros((shots, observables), dtype=np.uint8)
        return cls(predictions, seek.gaps(shots, observables, np.nan), np.zeros(shots, dtype=bool))

    def skip(
        self, rows: slice, is_unexplained: Flags, model: ErrorModel, *, is_allowed: bool
    ) -> None:
        check_has_noise(is_unexplained, model)
        if not is_allowed:
            check_explained(is_unexplained, rows.start)
        self.is_skipped[rows] = is_unexplained
        self.predictions[rows][is_unexplained], self.gaps[rows][is_unexplained] = 0, np.nan


class Call(NamedTuple):
    """The keywords that all batch methods share, and the gaps that are wanted."""

    bit_packed_shots: bool = False
    bit_packed_predictions: bool = False
    error_probabilities: Any = None
    readout_error_probabilities: Any = None
    threads: int = 1
    skip_unexplained: bool = False
    seek: Seek = Seek.NOTHING
    lost: ArrayLike | None = None


class BaseDecoder(PeerCalls):
    """Turns users' models and arrays into a lattice and its syndromes, for a subclass to decode."""

    # What the model was made from, if it was a circuit.
    _circuit: stim.Circuit | None = None

    def __init__(self, model: ErrorModel, **options: Any) -> None:
        """`options` are the subclass's, with which a pickle rebuilds it."""
        self._model = model
        self._options = options

    def _model_from(self, given: Any, *matrix_args: Any, **options: Any) -> ErrorModel:
        """Reads what every decoder's class takes, and keeps the circuit if it is one."""
        check_correlations(self, options.pop("enable_correlations", None), stacklevel=4)
        model, self._circuit = model_of(given, *matrix_args, **options)
        return model

    def __getstate__(self) -> dict[str, Any]:
        circuit = None if self._circuit is None else str(self._circuit)
        return versioned(model=self._model.stored(), options=self._options, circuit=circuit)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if format_of(state) == 1:
            model, options = old_pickles.model_in(state), old_pickles.options_in(state)
        else:
            model, options = ErrorModel.from_stored(state["model"]), state["options"]
        type(self).__init__(self, model, **options)
        if state.get("circuit") is not None:
            self._circuit = stim.Circuit(state["circuit"])

    @classmethod
    @peer_keywords()
    def from_detector_error_model(
        cls, model: stim.DetectorErrorModel | str, **options: Any
    ) -> Self:
        """A decoder for a detector error model, decomposed or not.

        Args:
            model: The model, or its text.
            **options: The settings that the class's own documentation lists.
        """
        return cls(model_from_dem(dem_if_text(model)), **options)

    @classmethod
    def from_stim_circuit(cls, circuit: stim.Circuit | str, **options: Any) -> Self:
        """A decoder for the detector error model of a noisy circuit, or of its text."""
        parsed = circuit_if_text(circuit)
        decoder = cls.from_detector_error_model(dem_from_circuit(parsed), **options)
        decoder._circuit = parsed.copy()
        return decoder

    @classmethod
    @peer_keywords(**MATRIX_SPELLINGS)
    def from_check_matrix(
        cls,
        check_matrix: Any,
        weights: ArrayLike | None = None,
        error_probabilities: ArrayLike | None = None,
        repetitions: int | None = None,
        timelike_weights: ArrayLike | None = None,
        measurement_error_probabilities: ArrayLike | None = None,
        *,
        faults_matrix: Any = None,
        merge_strategy: str | None = None,
        use_virtual_boundary_node: bool = False,
        **options: Any,
    ) -> Self:
        """A decoder for a check matrix, dense or scipy sparse, with PyMatching's arguments.

        Args:
            check_matrix: Shape (checks, errors). A column may have any number of ones.
            weights: ln((1-p)/p), for all errors or for each.
            error_probabilities: p, used where `weights` is not given. The default is 0.03.
            repetitions: Rounds of noisy measurement. A syndrome then lists, round after round,
                the checks that changed. A single one may also have shape (checks, repetitions).
            timelike_weights: As `weights`, for the measurement of each check. If only one of the
                two is given, with no probabilities for the other, the other is 1.
            measurement_error_probabilities: As `error_probabilities`, for those measurements.
            faults_matrix: Shape (observables, errors). The default is the identity, so that
                `decode` returns the correction itself.
            merge_strategy: Which of several equal columns stays, as in PyMatching. By default
                all do, as independent errors.
            use_virtual_boundary_node: Either value decodes alike, as in PyMatching.
            **options: The settings that the class's own documentation lists.
        """
        model = model_from_check_matrix(
            check_matrix,
            weights,
            error_probabilities,
            repetitions,
            timelike_weights,
            measurement_error_probabilities,
            faults_matrix=faults_matrix,
            merge_strategy=merge_strategy,
            use_virtual_boundary_node=use_virtual_boundary_node,
        )
        return cls(model, **options)

    @property
    def num_detectors(self) -> int:
        return self._model.num_detectors

    @property
    def num_observables(self) -> int:
        return self._model.num_observables

    @property
    def num_errors(self) -> int:
        """The errors of the flattened model, or the check matrix's columns."""
        return self._model.num_errors

    @peer_keywords(weights_flag="return_weight", z="syndrome")
    def decode(
        self,
        syndrome: ArrayLike,
        *,
        error_probabilities: Any = None,
        readout_error_probabilities: Any = None,
        lost: ArrayLike | None = None,
    ) -> Bits:
        """Predicts which observables flipped in one shot.

        Args:
            syndrome: Shape (num_detectors,). Zeros and ones, of any numeric type.
            error_probabilities: Shape (num_errors,), for this shot alone. `Decoder` only.
            readout_error_probabilities: Shape (measurements,), as in `decode_batch`.
            lost: Shape (measurements,), as in `decode_batch`.

        Returns:
            Shape (num_observables,), uint8. With PyMatching's `return_weight=True`, a pair of that
            and the weight of a correction that flips them.

        Raises:
            ValueError: An array is not as described, or no set of errors explains the shot.
        """
        call = Call(False, False, error_probabilities, readout_error_probabilities, lost=lost)
        prediction: Bits = self._decoded(self._one_shot(syndrome), call).predictions[0]
        return prediction

    @peer_keywords(weights_flag="return_weights")
    def decode_batch(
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
    ) -> Bits:
        """Predicts which observables flipped in each shot, as `decode` would, but much faster.

        Args:
            shots: Shape (shots, num_detectors).
            bit_packed_shots: Each row of `shots` is packed into bytes, little-endian, as in Stim.
            bit_packed_predictions: Pack each row of the result in the same way.
            error_probabilities: In place of the model's: dense, of shape (num_errors,) or
                (shots, num_errors); or scipy sparse, whose stored entries replace the model's.
                0.5 is an erasure. `Decoder` only.
            readout_error_probabilities: Shape (shots, measurements), for a `Decoder` that was made
                from a circuit. The chance that each result is wrong, in place of its `M(p)`.
            lost: Shape (shots, measurements), never packed, for a `Decoder` that was made from a
                circuit. Which results found their atom missing. Any bit may have stood for such a
                result when the detection events were worked out.
            threads: How many to decode with. The answers do not depend on it.
            skip_unexplained: A shot that no set of errors explains predicts no flip, and its gap
                or weight is NaN. Otherwise it raises a ValueError.

        Returns:
            Shape (shots, num_observables) before packing, uint8. With PyMatching's
            `return_weights=True`, a pair of that and the weights, of shape (shots,).
        """
        given = (error_probabilities, readout_error_probabilities)
        call = Call(bit_packed_shots, bit_packed_predictions, *given, threads, skip_unexplained)
        return self._decoded(shots, call._replace(lost=lost)).predictions

    def _decoded(self, shots: ArrayLike, call: Call) -> Decoded:
        """The path of every method that predicts, from a user's array to what it returns."""
        batch = checked_shots(
            shots,
            self.num_detectors,
            bit_packed=call.bit_packed_shots,
            num_measurements=self._num_measurements,
        )
        if call.lost is None and call.error_probabilities is None:
            self._warn_if_lossy()
        found = self._decode(batch, call)
        if call.bit_packed_predictions:
            return found._replace(predictions=packed(found.predictions))
        return found

    @cached_property
    def _num_measurements(self) -> int | None:
        return None if self._circuit is None else self._circuit.num_measurements

    @cached_property
    def _has_loss(self) -> bool:
        return self._circuit is not None and has_loss(self._circuit)

    def _warn_if_lossy(self) -> None:
        if self._has_loss:
            warnings.warn(
                "The circuit loses atoms, but these shots are decoded as if it did not. The "
                "default decoder allows for loss when it is told which results were lost: give "
                "its decode_batch lost=, or give `blockcolor predict` --lost.",
                stacklevel=1,  # From one place, Python shows it only once.
            )

    def _one_shot(self, syndrome: ArrayLike) -> Bits:
        """A user's single shot, as a checked batch."""
        sizes = (self.num_detectors, self._model.rounds, self._num_measurements)
        return checked_syndrome(syndrome, *sizes)

    def _predict(self, syndromes: Bits) -> Bits:
        """The homology class of each syndrome of the lattice. Some faces explain every one.

        A kernel holds off Ctrl-C, so each call to one should return within about a second.
        """
        raise NotImplementedError

    def _decode(self, batch: Bits, call: Call) -> Decoded:
        """Takes a checked batch."""
        if call.error_probabilities is not None or call.readout_error_probabilities is not None:
            raise ValueError(
                f"{type(self).__name__} takes no error_probabilities for a shot. Decoder does."
            )
        if call.lost is not None:
            raise ValueError(f"{type(self).__name__} takes no flags of lost atoms. Decoder does.")
        found = Decoded.blank(len(batch), self.num_observables)

        def decode_chunk(rows: slice) -> None:
            syndromes = self._syndromes(batch, rows, bit_packed=call.bit_packed_shots)
            is_unexplained = unexplained(self._span, syndromes)
            syndromes[is_unexplained] = 0
            found.predictions[rows] = self._predict(syndromes) ^ self._model.presumed_observables
            found.skip(rows, is_unexplained, self._model, is_allowed=call.skip_unexplained)

        in_chunks(decode_chunk, len(batch), self._entries_per_shot(), call.threads)
        return found

    def _are_unexplained(self, batch: Bits, *, bit_packed: bool) -> Flags:
        return unexplained(self._span, self._syndromes(batch, slice(None), bit_packed=bit_packed))

    def _weights(self, batch: Bits, *, bit_packed: bool) -> Floats:
        raise ValueError(f"For a weight, use {type(self).__name__}.correct(syndrome).weight.")

    def _entries_per_shot(self) -> int:
        """About the largest array that `_predict` makes, for each shot."""
        return max(self._model.lattice.num_faces, self.num_detectors)

    def _syndrome(self, syndrome: ArrayLike) -> Bits:
        """A user's single shot, as a syndrome of the lattice."""
        single: Bits = self._explained(self._one_shot(syndrome), slice(0, 1), bit_packed=False)[0]
        return single

    def _syndromes(self, batch: Bits, rows: slice, *, bit_packed: bool) -> Bits:
        """Some rows of a checked batch, as fresh C-ordered syndromes of the lattice."""
        events = unpacked(batch[rows], self.num_detectors) if bit_packed else batch[rows]
        syndromes: Bits = np.bitwise_xor(events, self._model.presumed_syndrome, order="C")
        return syndromes

    def _explained(self, batch: Bits, rows: slice, *, bit_packed: bool) -> Bits:
        syndromes = self._syndromes(batch, rows, bit_packed=bit_packed)
        check_explained(unexplained(self._span, syndromes), rows.start)
        return syndromes

    @cached_property
    def _span(self) -> Span:
        return span_of(self._model.lattice)
