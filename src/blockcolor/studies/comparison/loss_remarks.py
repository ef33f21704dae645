"""Says what each decoder knew of lost atoms, since its rate depends on that above all."""

import sinter
import stim

from blockcolor.gates.loss_marks import has_loss
from blockcolor.peers import decoder_of
from blockcolor.scoring import takes_flags
from blockcolor.sinter_plugin import SamplingDecoder

_TOLD = "Atom loss: {} was told which results were lost."
_SIMULATED = (
    "Atom loss was simulated, and each time per shot includes that. An atom stays lost until it is "
    "reset. Unless the circuit resets every atom often, an error per round, a Lambda or a "
    "threshold holds only for the numbers of rounds that were measured, and targets are too low."
)


def remarks_on_sampled_loss(task: sinter.Task) -> list[str]:
    if not has_loss(task.circuit):
        return []
    name, method = task.decoder, decoder_of(task)
    if isinstance(method, sinter.Sampler) and not isinstance(method, SamplingDecoder):
        return [
            f"Atom loss: {name} takes its own shots. If it has Stim sample them, then no atom was "
            "lost in them, and its rates are too low."
        ]
    if takes_flags(method):
        return [_SIMULATED, _TOLD.format(name)]
    return [
        _SIMULATED,
        f"Atom loss: {name} got a random bit for each lost result, and a model with the average "
        "effect of the loss.",
    ]


def remarks_on_recorded_loss(
    name: str, method: sinter.Decoder, circuit: stim.Circuit, has_flags: bool
) -> list[str]:
    is_stated = has_loss(circuit)
    if has_flags and takes_flags(method):
        return [_TOLD.format(name)]
    if has_flags:
        model = "with the average effect of the loss" if is_stated else "that has no loss"
        return [f"Atom loss: {name} got each lost result as it was recorded, and a model {model}."]
    missing = (
        "Atom loss: where a circuit states loss but its folder has no lost.b8, each decoder got "
        "only a model with the average effect of the loss."
    )
    return [missing] if is_stated else []
