"""`error_budget`: divides a circuit's noise into parts, and turns inquiries into their budget."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
import scipy.sparse
import sinter
import stim

from blockcolor.files.models import circuit_if_text
from blockcolor.gates.loss_marks import check_no_loss
from blockcolor.gates.sites import Site, SitedCircuit
from blockcolor.gates.strengths import strengths_of
from blockcolor.model.dem import model_from_dem
from blockcolor.model.keys import same_faces
from blockcolor.studies.budget.error_budget import ErrorBudget, Part, PartName
from blockcolor.studies.budget.inquiry import Inquiry
from blockcolor.studies.budget.slopes import slopes_of
from blockcolor.studies.rare.arguments import budget_of, check_seed, checked_decoder
from blockcolor.studies.rare.judge import Judge, sinters_model
from blockcolor.studies.rare.poisson import Noise
from blockcolor.studies.rare.pooling import pooled

Division = Literal["operation", "tag", "qubit"]
UNTAGGED = "untagged"
# With fewer independent failures, their spread says too little about a slope's error.
FEWEST_FAILURES = 10


class NoiseParts(NamedTuple):
    """`shares` is sparse: d ln(each face's rate) / d ln(each part's probabilities)."""

    by: Division
    names: list[PartName]
    shares: Any


class Budgeter:
    """Makes budgets of one circuit. `dem` is the model that its decoder gets."""

    def __init__(self, circuit: stim.Circuit) -> None:
        self._sited = SitedCircuit(circuit)
        check_no_loss(circuit, "An error budget", "Remove it for a budget of the other noise.")
        model, table = strengths_of(self._sited)
        self.dem = sinters_model(circuit)
        self._noise = Noise(model_from_dem(self.dem))
        table = table[same_faces(self._noise.model.lattice, model.lattice)]
        self._site_shares = scipy.sparse.diags_array(1 / table.sum(axis=1)) @ table

    def divided(self, by: Division) -> NoiseParts:
        sites = self._sited.sites
        if by not in get_args(Division):
            raise ValueError(f'Expected by to be "operation", "tag" or "qubit", but got {by!r}.')
        if by == "tag" and not any(site.tag for site in sites):
            raise ValueError(
                "No noise in the circuit has a tag. Add tags, as in DEPOLARIZE2[cz](0.001), or "
                "divide the noise by operation or by qubit."
            )
        names = list(dict.fromkeys(name for site in sites for name in _parts_with(site, by)))
        columns = {name: column for column, name in enumerate(names)}
        members = scipy.sparse.lil_array((len(sites), len(names)))
        for row, site in enumerate(sites):
            for name in _parts_with(site, by):
                members[row, columns[name]] = site.strength_per_log_probability
        return NoiseParts(by, names, self._site_shares @ members.tocsr())

    def budget(self, inquiries: Sequence[Inquiry], division: NoiseParts) -> ErrorBudget:
        for inquiry in inquiries:
            inquiry.cut_short(self._noise)
        found = pooled([each.run.findings for each in inquiries if each.run.findings])
        values, reaches, count = slopes_of(inquiries, division.shares, self._noise.rates)
        total = values.sum() if values.sum() > 0 else np.nan
        ends = np.nan_to_num(values)[:, np.newaxis] + np.outer(reaches, [-1, 1])
        rows = np.column_stack([values, ends, values / total]).tolist()
        parts = {division.names[k]: Part(*rows[k]) for k in np.argsort(-values, kind="stable")}
        reason = ""
        if count < FEWEST_FAILURES or not found.rate.firm:
            reason = found.reason or f"it rests on only {count:.0f} independent failures"
        return ErrorBudget(parts, division.by, *found.rate, reason, count, self._sited.circuit)


def error_budget(
    circuit: stim.Circuit | str,
    decoder: str | sinter.Decoder = "blockcolor",
    *,
    by: Division = "operation",
    max_seconds: float | None = None,
    max_decodes: int | None = None,
    seed: int | None = None,
) -> ErrorBudget:
    """Finds how much each part of a circuit's noise adds to its logical error rate.

    It works at rates that are too small to sample too, and then says whether the result is firm.

    Args:
        circuit: A noisy circuit, or its text.
        decoder: A name that `blockcolor compare` knows, or a `sinter.Decoder`.
        by: The parts: each kind of "operation", each "tag" on the noise, or each "qubit". A qubit's
            part is all the noise that touches it, so two qubits share that of their gate.
        max_seconds: The time to spend. 60, if neither limit is given.
        max_decodes: The shots to decode. With this limit alone, a seed fixes the result.
        seed: Any whole number from 0 up.

    Examples:
        >>> import blockcolor
        >>> circuit = blockcolor.codes.memory_circuit(noise="depolarize", distance=3, p=1e-4)
        >>> budget = blockcolor.error_budget(circuit, max_decodes=50_000, seed=0)
        >>> round(budget.parts["idle"].slope, 1)  # It takes two faults, so the rate goes as p^2.
        2.0
    """
    limit, chosen = budget_of(max_seconds, max_decodes), checked_decoder(decoder)
    check_seed(seed)
    budgeter = Budgeter(circuit_if_text(circuit))
    division = budgeter.divided(by)
    inquiry = Inquiry.start(np.random.default_rng(seed), limit)
    inquiry.advance(Judge(budgeter.dem, chosen))
    return budgeter.budget([inquiry], division)


def _parts_with(site: Site, by: Division) -> Sequence[PartName]:
    if by == "qubit":
        return site.qubits
    return [site.operation if by == "operation" else site.tag or UNTAGGED]
