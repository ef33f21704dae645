"""`estimate_error_rate`: checks its arguments, and runs a campaign in this process."""

from dataclasses import dataclass

import numpy as np
import sinter
import stim

from blockcolor.arrays import Bits, Ints
from blockcolor.files.models import model_if_text
from blockcolor.model.dem import dem_from_circuit, model_from_dem
from blockcolor.model.error_model import ErrorModel
from blockcolor.model.keys import same_faces
from blockcolor.studies.intervals import Interval
from blockcolor.studies.rare.arguments import budget_of, check_above, check_seed, checked_decoder
from blockcolor.studies.rare.campaign import Campaign, Goal
from blockcolor.studies.rare.faults import FaultLists
from blockcolor.studies.rare.judge import (
    Judge,
    check_can_estimate,
    check_has_observable,
    sinters_model,
)
from blockcolor.studies.rare.poisson import Noise, resampled

DEFAULT_SPAN = 1.5
MAX_EXAMPLES = 256


@dataclass(frozen=True, eq=False, repr=False)
class ErrorRate:
    """Logical errors per shot, where a shot fails if any observable is mispredicted.

    Attributes:
        firm: Whether the rate can be believed. If not, only `high` means anything.
        rate: The estimate. Zero if no failure was found at the model's own noise.
        low: The lower end of its 95% interval.
        high: The upper end.
        reason: Why the interval is wide or in doubt. Empty if it is neither.
        method: What gave `rate`: "sampling" of plain shots, "importance sampling" of shots with
            faults added, or "splitting".
        decodes: The number of shots that the decoder was given.
        seconds: The time taken, less that of building the decoder.
        events: Shape (failures, detectors). Up to 256 shots that the decoder fails on, picked in
            proportion to what each adds to the rate. Those from splitting may be much alike.
        flips: Shape (failures, observables). Their true flips.
        errors: For each failure, the indices of the errors that cause it, counting only the `error`
            instructions of `model.flattened()`. For a circuit, the model is
            `circuit.detector_error_model(approximate_disjoint_errors=True)`.
    """

    rate: float
    low: float
    high: float
    reason: str
    method: str
    decodes: int
    seconds: float
    events: Bits
    flips: Bits
    errors: list[Ints]

    @property
    def firm(self) -> bool:
        return Interval(self.rate, self.low, self.high).firm

    def __repr__(self) -> str:
        if not self.firm:
            return (
                f"ErrorRate(upper limit only: below {self.high:.2g}, since {self.reason}. "
                "Raise max_seconds or max_decodes to get an estimate.)"
            )
        numbers = (f"{name}={getattr(self, name):.3g}" for name in ("rate", "low", "high"))
        words = (f"{name}={text!r}" for name in ("method", "reason") if (text := vars(self)[name]))
        return f"ErrorRate({', '.join([*numbers, *words])})"


def estimate_error_rate(
    model: stim.Circuit | stim.DetectorErrorModel | str,
    decoder: str | sinter.Decoder = "blockcolor",
    *,
    max_seconds: float | None = None,
    max_decodes: int | None = None,
    span: float = DEFAULT_SPAN,
    seed: int | None = None,
) -> ErrorRate:
    """Estimates a decoder's logical error rate, even where it is far too small to sample.

    Args:
        model: A circuit, its detector error model, or the text of either.
        decoder: A name that `blockcolor compare` knows, or a `sinter.Decoder`.
        max_seconds: The time to spend. It is 60 if neither limit is given.
        max_decodes: The most shots to decode. The work is then planned by count, not by the clock,
            so the same seed gives the same result unless `max_seconds` cuts it short.
        span: Stops early once `high / low` is at most this.
        seed: Any whole number from 0 up.

    Examples:
        >>> import blockcolor
        >>> circuit = blockcolor.codes.memory_circuit(noise="bitflip", distance=3, p=1e-6)
        >>> found = blockcolor.estimate_error_rate(circuit, max_decodes=20_000, seed=0)
        >>> found.low < 21 * 1e-6**2 < found.high  # Any two of its seven qubits defeat it.
        True
    """
    check_above("span", span, 1)
    budget, model = budget_of(max_seconds, max_decodes), model_if_text(model)
    check_seed(seed)
    judge = Judge(_sinters_model(model), checked_decoder(decoder))
    campaign = Campaign(Goal(budget, span))
    rng = np.random.default_rng(seed)
    while not campaign.is_done:
        (run,) = campaign.new_runs(rng)
        run.advance(judge)
        campaign.record(run)
        if not run.spent.decodes:
            break
    # The decoder was given sinter's model, whose errors are split and numbered in another way.
    is_circuit = isinstance(model, stim.Circuit)
    own = model_from_dem(dem_from_circuit(model)) if is_circuit else judge.noise.model
    return _summary(campaign, judge.noise, own, rng)


def _summary(
    campaign: Campaign, noise: Noise, model: ErrorModel, rng: np.random.Generator
) -> ErrorRate:
    found, own_faces = campaign.result(), same_faces(noise.model.lattice, model.lattice)
    examples = FaultLists.stacked([FaultLists(), *(run.examples for run in campaign.finished)])
    if examples.count > MAX_EXAMPLES:
        picks = resampled(rng, found.weights, MAX_EXAMPLES)
        examples = examples.picked(np.unique(picks))
    events, flips = noise.seen(examples)
    return ErrorRate(
        *found.rate,
        reason=found.reason,
        method=found.method,
        decodes=int(campaign.spent.decodes),
        seconds=campaign.spent.seconds,
        events=np.unpackbits(events, axis=1, count=model.num_detectors, bitorder="little"),
        flips=np.unpackbits(flips, axis=1, count=model.num_observables, bitorder="little"),
        errors=[model.errors_of(own_faces[_odd(faces)]) for faces in examples.each()],
    )


def _sinters_model(model: object) -> stim.DetectorErrorModel:
    if not isinstance(model, stim.Circuit | stim.DetectorErrorModel):
        raise ValueError(
            "Expected a stim.Circuit or a stim.DetectorErrorModel, but got a "
            f"{type(model).__name__}."
        )
    check_has_observable(model, "The model")
    if isinstance(model, stim.DetectorErrorModel):
        return model
    check_can_estimate(model)
    return sinters_model(model)


def _odd(faces: Ints) -> Ints:
    distinct, counts = np.unique(faces, return_counts=True)
    return np.compress(counts % 2 == 1, distinct)
