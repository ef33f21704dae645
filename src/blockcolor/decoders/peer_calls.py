"""The names and keywords by which code written for PyMatching, Chromobius or qLDPC calls a decoder.

Each either means here what it means there, or is refused with what to use instead.
"""

import abc
import functools
import os
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar, cast

import numpy as np
import stim
from numpy.typing import ArrayLike

from blockcolor.arrays import Bits, Floats
from blockcolor.decoders.shots import checked_shots, checked_syndrome
from blockcolor.files.models import read_circuit, read_dem
from blockcolor.model.error_model import ErrorModel

_Method = TypeVar("_Method", bound=Callable[..., Any])

MATRIX_SPELLINGS = {
    "spacelike_weights": "weights",
    "measurement_error_probability": "measurement_error_probabilities",
}
NO_GRAPH = (
    "blockcolor's errors may flip any number of detectors, so it keeps no graph. Make a new "
    "decoder from a check matrix or a stim.DetectorErrorModel."
)
_INSTEAD = {
    "add_noise": "Sample from the model with Stim's compile_sampler().",
    "draw": 'Use Stim\'s model.diagram("matchgraph-svg"), or Correction.draw.',
    "ensure_num_fault_ids": "Give faults_matrix more rows, or declare more observables.",
    "num_edges": "Use num_errors.",
    "num_nodes": "Use num_detectors: there are no boundary nodes.",
    **dict.fromkeys(
        ("decode_to_edges_array", "decode_to_matched_dets_array", "decode_to_matched_dets_dict"),
        "Detectors are not paired. Use Decoder.decode_to_errors, which gives indices of errors.",
    ),
    **dict.fromkeys(
        (
            *("add_boundary_edge", "add_edge", "boundary", "edges", "get_boundary_edge_data"),
            *("get_edge_data", "has_boundary_edge", "has_edge", "load_from_check_matrix"),
            *("load_from_networkx", "load_from_retworkx", "load_from_rustworkx"),
            *("set_boundary_nodes", "to_networkx", "to_retworkx", "to_rustworkx"),
        ),
        NO_GRAPH,
    ),
}


def respelt(options: dict[str, Any], spellings: dict[str, str]) -> dict[str, Any]:
    """The keywords under our names."""
    options = dict(options)
    for theirs, ours in spellings.items():
        if (value := options.pop(theirs, None)) is not None:
            if options.get(ours) is not None:
                raise ValueError(f"Expected {ours} or {theirs}, which are the same, but got both.")
            options[ours] = value
    return options


def check_correlations(
    kind: "PeerCalls | type[PeerCalls]", enabled: bool | None, stacklevel: int = 3
) -> None:
    """PyMatching's `enable_correlations`, which no decoder here can switch."""
    if enabled and not kind._uses_correlations:
        raise ValueError(
            "This decoder takes each basis alone, so it cannot honour enable_correlations. "
            'Use blockcolor.Decoder, whose name in sinter and in commands is "blockcolor".'
        )
    if enabled is not None and not enabled and kind._uses_correlations:
        warnings.warn(
            "enable_correlations=False has no effect: blockcolor.Decoder never splits an error, so "
            "it always uses correlations. RestrictionDecoder ignores them.",
            stacklevel=stacklevel,
        )


def peer_keywords(*, weights_flag: str = "", **spellings: str) -> Callable[[_Method], _Method]:
    """Lets a method take `enable_correlations`, other spellings, and a flag that adds weights."""

    def decorate(method: _Method) -> _Method:
        @functools.wraps(method)
        def call(owner: Any, /, *args: Any, **options: Any) -> Any:
            check_correlations(owner, options.pop("enable_correlations", None))
            options = respelt(options, spellings)
            if not options.pop(weights_flag, False):
                return method(owner, *args, **options)
            if options.get("lost") is not None:
                raise ValueError(
                    f"{weights_flag} gives the model's own weights, so it cannot go with lost."
                )
            given = (options.get(f"{kind}error_probabilities") for kind in ("", "readout_"))
            if any(each is not None for each in given):
                raise ValueError(
                    f"{weights_flag} gives the model's own weights, so it cannot go with "
                    "error_probabilities. Weigh the result of decode_to_errors instead."
                )
            predictions = method(owner, *args, **options)
            if predictions.ndim == 1:
                syndrome = args[0] if args else options["syndrome"]
                batch = checked_syndrome(syndrome, owner.num_detectors, owner._model.rounds)
                return predictions, float(owner._weights(batch, bit_packed=False)[0])
            bit_packed = options.get("bit_packed_shots", False)
            shots = args[0] if args else options["shots"]
            batch = checked_shots(shots, owner.num_detectors, bit_packed=bit_packed)
            weights, rows = np.full(len(batch), np.nan), np.arange(len(batch))
            if options.get("skip_unexplained"):
                rows = rows[~owner._are_unexplained(batch, bit_packed=bit_packed)]
            weights[rows] = owner._weights(batch[rows], bit_packed=bit_packed)
            return predictions, weights

        return cast(_Method, call)

    return decorate


class PeerCalls(abc.ABC):
    """The peers' members, in terms of a decoder's own."""

    _uses_correlations: ClassVar[bool] = False
    _model: ErrorModel

    # Only for the type checker, since the subclass has the real ones.
    from_detector_error_model: ClassVar[Callable[..., Any]]
    from_stim_circuit: ClassVar[Callable[..., Any]]
    decode: Callable[..., Bits]
    decode_batch: Callable[..., Bits]

    @abc.abstractmethod
    def _weights(self, batch: Bits, *, bit_packed: bool) -> Floats:
        """The weight of each checked shot's correction, in the user's units."""

    @classmethod
    def from_detector_error_model_file(
        cls, dem_path: str | os.PathLike[str], **options: Any
    ) -> Self:
        """As `from_detector_error_model`, for a `.dem` file."""
        return cast(Self, cls.from_detector_error_model(read_dem(dem_path), **options))

    @classmethod
    def from_stim_circuit_file(
        cls, stim_circuit_path: str | os.PathLike[str], **options: Any
    ) -> Self:
        """As `from_stim_circuit`, for a `.stim` file."""
        return cast(Self, cls.from_stim_circuit(read_circuit(stim_circuit_path), **options))

    @property
    def num_fault_ids(self) -> int:
        """PyMatching's name for `num_observables`."""
        return self._model.num_observables

    @classmethod
    def from_dem(cls, dem: stim.DetectorErrorModel | str, **options: Any) -> Self:
        """Chromobius's name for `from_detector_error_model`."""
        return cast(Self, cls.from_detector_error_model(dem, **options))

    def predict_obs_flips_from_dets_bit_packed(self, dets: ArrayLike) -> Bits:
        """Chromobius's call: bit-packed predictions for one bit-packed shot, or for a batch."""
        flips = self.decode_batch(
            np.atleast_2d(dets), bit_packed_shots=True, bit_packed_predictions=True
        )
        return flips[0] if np.ndim(dets) == 1 else flips

    def predict_weighted_obs_flips_from_dets_bit_packed(
        self, dets: ArrayLike
    ) -> tuple[Bits, Floats]:
        """Chromobius's call: those predictions, and the weights of their corrections as float32."""
        flips = self.predict_obs_flips_from_dets_bit_packed(dets)
        detectors = self._model.num_detectors
        batch = checked_shots(np.atleast_2d(dets), detectors, bit_packed=True)
        weights = self._weights(batch, bit_packed=True).astype(np.float32)
        return flips, weights.reshape(flips.shape[:-1])

    def decode_observables(self, syndrome: ArrayLike) -> Bits:
        """qLDPC's name for `decode`."""
        return self.decode(syndrome)

    def decode_observables_batch(self, syndromes: ArrayLike) -> Bits:
        """qLDPC's name for `decode_batch`."""
        return self.decode_batch(syndromes)

    @property
    def decode_returns_observables(self) -> bool:
        """False if `decode` returns a correction. Unless told, qLDPC assumes that it does."""
        return not self._model.observables_are_errors

    if not TYPE_CHECKING:  # A type checker would take it to allow any attribute.

        def __getattr__(self, name: str) -> Any:
            missing = f"{type(self).__name__!r} object has no attribute {name!r}"
            raise AttributeError(f"{missing}. {_INSTEAD[name]}" if name in _INSTEAD else missing)

        @classmethod
        def from_networkx(cls, *_args: Any, **_options: Any) -> Self:
            """Refused, with what to use instead."""
            raise ValueError(NO_GRAPH)
