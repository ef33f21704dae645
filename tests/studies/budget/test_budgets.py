"""Slopes beside exact ones, and beside what changing the noise does."""

import csv
import itertools
import math
from pathlib import Path

import numpy as np
import pymatching
import pytest
import scipy.stats
import stim
from commands import refusal, run
from devices import rescaled

from blockcolor import Decoder, error_budget
from blockcolor.codes import memory_circuit
from blockcolor.studies.workers import local


def vote(groups):
    """A repetition code. Each group of bits has a tag, a size and a probability."""
    lines, size = [], 0
    for tag, (count, p) in groups.items():
        lines.append(f"X_ERROR[{tag}]({p}) " + " ".join(map(str, range(size, size + count))))
        size += count
    lines += ["M " + " ".join(map(str, range(size))), "OBSERVABLE_INCLUDE(0) rec[-1]"]
    return stim.Circuit(
        "\n".join(lines + [f"DETECTOR rec[-{k}] rec[-{k + 1}]" for k in range(1, size)])
    )


def exact_vote_slopes(groups):
    """The decoder takes the lighter of a pattern and its complement."""
    sizes, chances = np.array(list(groups.values())).T
    counts = np.array(list(itertools.product(*(range(int(n) + 1) for n in sizes))))
    counts = counts[(2 * counts - sizes) @ np.log(1 / chances - 1) > 0]
    weights = scipy.stats.binom.pmf(counts, sizes, chances).prod(axis=1)
    return weights @ (counts - (sizes - counts) * chances / (1 - chances)) / weights.sum()


@pytest.mark.parametrize(
    ("groups", "decodes"),
    [({"a": (3, 0.15), "b": (4, 0.08)}, 5000), ({"a": (6, 0.004), "b": (5, 0.002)}, 100_000)],
    ids=["sampled", "split"],
)
def test_intervals_hold_the_exact_slopes_as_often_as_they_say(groups, decodes):
    true, held, widths = exact_vote_slopes(groups), 0, []
    for seed in range(20):
        budget = error_budget(vote(groups), "pymatching", by="tag", max_decodes=decodes, seed=seed)
        part = budget.parts["a"]
        held += part.low <= true[0] <= part.high
        widths.append(part.high - part.low)
    assert np.median(widths) < true[0] / 2
    assert held >= scipy.stats.binom.ppf(0.001, 20, 0.95)


def test_each_qubits_slope_by_brute_force():
    chances = np.array([0.02, 0.2, 0.05, 0.1, 0.03, 0.04, 0.01])
    circuit = rescaled(memory_circuit(noise="bitflip", distance=3, p=1), lambda _, q: chances[q[0]])
    subsets = np.array(list(itertools.product([False, True], repeat=7)))
    events, flips = circuit.compile_m2d_converter().convert(
        measurements=subsets, separate_observables=True
    )
    weights = np.where(subsets, chances, 1 - chances).prod(axis=1)
    weights *= (Decoder(circuit).decode_batch(events) != flips)[:, 0]
    true = weights @ (subsets - ~subsets * chances / (1 - chances)) / weights.sum()
    budget = error_budget(circuit, by="qubit", max_decodes=300_000, seed=0)
    assert budget.firm
    assert budget.low < weights.sum() < budget.high
    for qubit, part in budget.parts.items():
        assert abs(part.slope - true[qubit]) < part.high - part.low < 0.06
    assert sum(part.share for part in budget.parts.values()) == pytest.approx(1)


def test_slopes_agree_with_changing_the_noise():
    circuit = stim.Circuit.generated(
        "repetition_code:memory",
        distance=3,
        rounds=3,
        after_clifford_depolarization=0.04,
        before_round_data_depolarization=0.03,
    )
    matching = pymatching.Matching(circuit.detector_error_model(decompose_errors=True))
    parts = error_budget(circuit, "pymatching", max_decodes=10**6, seed=0).parts
    for name, channel in (("two_qubit", "DEPOLARIZE2"), ("idle", "DEPOLARIZE1")):
        counts = []
        for factor in (1.2, 1 / 1.2):
            changed = rescaled(circuit, lambda each, _, f=factor, c=channel: f ** (each == c))
            events, flips = changed.compile_detector_sampler(seed=0).sample(
                400_000, separate_observables=True
            )
            counts.append((matching.decode_batch(events) != flips).sum())
        step = math.log(1.2**2)
        allowed = (
            3 * math.sqrt(1 / counts[0] + 1 / counts[1]) / step + parts[name].high - parts[name].low
        )
        assert abs(math.log(counts[0] / counts[1]) / step - parts[name].slope) < allowed < 0.2


@pytest.mark.parametrize("decodes", [3, 300])
def test_too_little_work_is_not_firm(decodes):
    budget = error_budget(vote({"a": (21, 0.001)}), max_decodes=decodes, seed=0)
    assert not budget.firm
    assert "upper limit only" in repr(budget)
    assert "not firm" in repr(budget)


@pytest.mark.parametrize(
    ("circuit", "by", "cause"),
    [
        (vote({"a": (3, 0.1)}), "gate", '"operation", "tag" or "qubit"'),
        (vote({"a": (3, 0.1)}).without_tags(), "tag", "No noise in the circuit has a tag"),
        (vote({"a": (3, 0.1)}).without_noise(), "tag", "no noise"),
        (vote({"a": (3, 0.1)}).detector_error_model(), "tag", "a stim.Circuit"),
        ("X_ERROR(0.1) 0", "qubit", "no observable"),
    ],
)
def test_bad_input(circuit, by, cause):
    with pytest.raises(ValueError, match=cause):
        error_budget(circuit, by=by)


def test_ctrl_c_gives_the_budget_so_far(tmp_path, monkeypatch, capsys):
    def gather_once(pool, gather=local._Pool.gather):
        gather(pool)
        raise KeyboardInterrupt

    monkeypatch.chdir(tmp_path)
    groups = {"=$a_b_c$": (3, 0.05), "b": (4, 0.03)}
    vote(groups).to_file("c.stim")
    assert "no decoder" in refusal(capsys, "budget --circuit c.stim --decoder nobody")
    monkeypatch.setattr(local._Pool, "gather", gather_once)
    assert run("budget --circuit c.stim --by tag --decoder pymatching --processes 1") == 130
    assert "fewer failures" in capsys.readouterr().out
    with open("budget/budget.csv") as file:
        rows = {row["tag"]: row for row in csv.DictReader(file)}
    row = rows["'=$a_b_c$"]
    assert abs(float(row["slope"]) - exact_vote_slopes(groups)[0]) < float(row["high"]) - float(
        row["low"]
    )
    assert all(Path("budget", name).stat().st_size for name in ("budget.png", "chip.png"))
