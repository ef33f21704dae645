"""The decoders as sinter takes them.

The start-up hook imports this module with sinter, so it must stay light: numba loads only when a
decoder is made.
"""

import importlib
import sys
from pathlib import Path
from types import FrameType
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np
import sinter
import stim

from blockcolor.arrays import Bits, Floats
from blockcolor.decoders.pickling import format_of, versioned
from blockcolor.decoders.shots import counting_from, packed
from blockcolor.gates.loss_marks import has_loss
from blockcolor.options import Effort, check_effort

if TYPE_CHECKING:
    from blockcolor.decoders.base import BaseDecoder
    from blockcolor.decoders.default import Decoder

SHOTS_PER_READ = 1024
# This ends the name of a decoder that counts its shots by gap.
GAPS_SUFFIX = "-gaps"
# The module of `decoders/` that has each class. Pickles hold the class's name.
_MODULES = {
    "Decoder": "default",
    "RestrictionDecoder": "restriction",
    "SparseDecoder": "sparse",
    "WallDecoder": "walls",
}
_PACKED: dict[str, Any] = {"bit_packed_shots": True, "bit_packed_predictions": True}


class _Versioned:
    """Pickles its attributes, which are the same in every format so far, beside the format."""

    def __getstate__(self) -> dict[str, Any]:
        return versioned(**vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        format_of(state)
        vars(self).update({name: value for name, value in state.items() if name != "format"})


class _Compiled(_Versioned, sinter.CompiledDecoder):  # type: ignore[misc]
    def __init__(self, decoder: "BaseDecoder", discard_below_gap: float | None) -> None:
        self._decoder = decoder
        self._discard_below_gap = discard_below_gap

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: Bits) -> Bits:
        return self.predictions_and_gaps(bit_packed_detection_event_data)[0]

    def predictions_and_gaps(
        self, events: Bits, lost: Bits | None = None
    ) -> tuple[Bits, Floats | None]:
        if self._discard_below_gap is None:
            return self._decoder.decode_batch(events, lost=lost, **_PACKED), None
        return self._with_gaps(events, lost)[0], None

    def _with_gaps(self, events: Bits, lost: Bits | None) -> tuple[Bits, Floats]:
        decoder = cast("Decoder", self._decoder)
        predictions, gaps = decoder.decode_batch_with_gaps(events, lost=lost, **_PACKED)
        if self._discard_below_gap is not None:
            # sinter discards a shot that has one more byte than it expects, if that is not zero.
            is_discarded = (gaps < self._discard_below_gap).astype(np.uint8)
            predictions = np.column_stack([predictions, is_discarded])
        return predictions, gaps


class _CompiledWithGaps(_Compiled):
    def predictions_and_gaps(self, events: Bits, lost: Bits | None = None) -> tuple[Bits, Floats]:
        return self._with_gaps(events, lost)


class Preset(_Versioned, sinter.Decoder):  # type: ignore[misc]
    """One of the package's decoder classes with its options. It keeps nothing of any model."""

    _discard_below_gap: float | None = None
    _compiled_class = _Compiled
    _takes_flags = False

    def __init__(self, class_name: str, **options: Any) -> None:
        self._class_name = class_name
        self._options = options

    def decoder_for_dem(self, dem: stim.DetectorErrorModel | str) -> "BaseDecoder":
        module = importlib.import_module(f"blockcolor.decoders.{_MODULES[self._class_name]}")
        kind: type[BaseDecoder] = getattr(module, self._class_name)
        return kind.from_detector_error_model(dem, **self._options)

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        _check_drops_no_loss(sys._getframe(1))
        return self._compiled(self.decoder_for_dem(dem), None)

    def _compiled(self, decoder: "BaseDecoder", lost: Bits | None) -> _Compiled:
        compiled = self._compiled_class(decoder, self._discard_below_gap)
        # sinter times decoding but not this call, so the kernels should load now.
        compiled.predictions_and_gaps(packed(decoder._model.some_shot()[np.newaxis]), lost)
        return compiled

    def _compiled_for_flags(self, circuit: stim.Circuit, dem: stim.DetectorErrorModel) -> _Compiled:
        """`dem` has all of the circuit's noise but its loss."""
        decoder = self.decoder_for_dem(dem)
        decoder._circuit = circuit
        return self._compiled(decoder, np.zeros((1, circuit.num_measurements), dtype=np.uint8))

    def decode_via_files(
        self,
        *,
        num_shots: int,
        num_dets: int,
        num_obs: int,
        dem_path: Path,
        dets_b8_in_path: Path,
        obs_predictions_b8_out_path: Path,
        tmp_dir: Path,
    ) -> None:
        """Streams, because either file may be a named pipe, which sinter's own version fails on."""
        if self._discard_below_gap is not None:
            raise ValueError("sinter's prediction files cannot mark discards: use sinter.collect.")
        dem = stim.DetectorErrorModel(Path(dem_path).read_text())
        if (dem.num_detectors, dem.num_observables) != (num_dets, num_obs):
            raise ValueError(
                f"Expected a model with {num_dets} detectors and {num_obs} observables, but "
                f"{dem_path} has {dem.num_detectors} and {dem.num_observables}."
            )
        decoder = self.decoder_for_dem(dem)
        width = -(-num_dets // 8)
        with open(dets_b8_in_path, "rb") as source, open(obs_predictions_b8_out_path, "wb") as sink:
            for done in range(0, num_shots, SHOTS_PER_READ):
                count = min(SHOTS_PER_READ, num_shots - done)
                data = np.frombuffer(source.read(count * width), dtype=np.uint8)
                if len(data) < count * width:
                    raise ValueError(
                        f"Expected {num_shots} shots, but {dets_b8_in_path} ends after "
                        f"{done + len(data) // width}."
                    )
                with counting_from(done):
                    predictions = decoder.decode_batch(
                        data.reshape(count, width),
                        bit_packed_shots=True,
                        bit_packed_predictions=True,
                    )
                sink.write(predictions.tobytes())


def _check_drops_no_loss(caller: FrameType) -> None:
    """sinter would sample a lossy circuit without its loss, and report far too few errors.

    It passes a decoder only the model, so the circuit is looked for among its own variables.
    """
    is_sinter = caller.f_globals.get("__name__", "").startswith("sinter.")
    task = caller.f_locals.get("task") if is_sinter else None
    if isinstance(task, sinter.Task) and task.circuit is not None and has_loss(task.circuit):
        raise ValueError(
            f"The circuit has I_ERROR[loss], but sinter would lose no atom for {task.decoder}. Use "
            "the decoder blockcolor-loss, or `blockcolor compare` for any decoder."
        )


class SinterDecoder(Preset):
    """`blockcolor.Decoder` with settings of your own, for sinter's `custom_decoders`.

    sinter tells results apart by the decoder's name alone, so give each setting its own name.

    Args:
        effort: "fast", "default" or "thorough".
        discard_below_gap: Discard the shots whose gap (see `Decoder.decode_batch_with_gaps`) is
            smaller than this.

    Examples:
        >>> import blockcolor
        >>> custom_decoders = {"blockcolor-gap5": blockcolor.SinterDecoder(discard_below_gap=5)}
    """

    _takes_flags = True

    def __init__(
        self, *, effort: Effort = "default", discard_below_gap: float | None = None
    ) -> None:
        check_effort(effort)
        if discard_below_gap is not None and not discard_below_gap >= 0:
            raise ValueError(
                f"Expected discard_below_gap to be None or at least 0, but got {discard_below_gap}."
            )
        super().__init__("Decoder", effort=effort)
        self._discard_below_gap = discard_below_gap


class SamplingDecoder(SinterDecoder, sinter.Sampler):  # type: ignore[misc]
    """Samples for itself, since sinter shows the circuit, and so its loss, only to a sampler."""

    @classmethod
    def like(cls, decoder: SinterDecoder, *, is_blind: bool = False) -> Self:
        made = cls(**decoder._options, discard_below_gap=decoder._discard_below_gap)
        made._takes_flags = decoder._takes_flags and not is_blind
        return made

    def compiled_sampler_for_task(self, task: sinter.Task) -> sinter.CompiledSampler:
        # It imports sinter, whose hook imports this module, so it cannot come at the top.
        from blockcolor.scoring import ScoringSampler

        return ScoringSampler(self, task)


class GapCounter(SamplingDecoder):
    """Counts shots and errors by gap in `custom_counts`, which sinter takes only from a sampler."""

    _compiled_class = _CompiledWithGaps


def sinter_decoders() -> dict[str, sinter.Decoder]:
    """Every decoder by its sinter name, for `custom_decoders`.

    Examples:
        >>> import blockcolor
        >>> list(blockcolor.sinter_decoders())[:3]
        ['blockcolor', 'blockcolor-fast', 'blockcolor-thorough']
    """
    efforts = {
        "blockcolor": SinterDecoder(),
        "blockcolor-fast": SinterDecoder(effort="fast"),
        "blockcolor-thorough": SinterDecoder(effort="thorough"),
    }
    return {
        **efforts,
        "blockcolor-walls": Preset("WallDecoder"),
        "blockcolor-sparse": Preset("SparseDecoder"),
        "restriction": Preset("RestrictionDecoder"),
        **{name + GAPS_SUFFIX: GapCounter.like(each) for name, each in efforts.items()},
        **{name + "-loss": SamplingDecoder.like(each) for name, each in efforts.items()},
        "blockcolor-blind": SamplingDecoder.like(efforts["blockcolor"], is_blind=True),
    }
