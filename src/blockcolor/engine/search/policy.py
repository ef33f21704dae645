"""The numbers that decide how hard the decoder searches. Each effort is one value of `Policy`.

A shot is swept from one new direction after another, each time with less pruning, for as long as
its answer is surprising. If a rival class is then close, further sweeps judge between the two.
Weights, surprises and gaps are in nats. benchmarks/tuning.py varies each number of the search, and
benchmarks/gaps.py fits the last two.
"""

import dataclasses
from typing import Any

from blockcolor.options import Effort


def _number(default: float, trade: str) -> Any:
    return dataclasses.field(default=default, metadata={"trade": trade})


@dataclasses.dataclass(frozen=True, kw_only=True)
class Policy:
    """Each number comes with a line on what it does. `plans` has the formulas that use them."""

    # Which method a lattice gets.
    exact_entries: float = _number(80_000, "Solve exactly within this many table entries per error")
    widest_graph: int = _number(20, "Match a graph whose frontier is wider than this")
    widest_graph_pair: int = _number(50, "The same, for the two graphs of a surface code")
    # Belief propagation.
    rounds: float = _number(9.5, "Belief propagation rounds / sqrt(errors per vertex)")
    message_cap: float = _number(4, "A lower cap on messages makes beliefs less sure")
    # The glance, which settles quiet shots.
    glance_threshold: float = _number(1.2, "As `threshold`, for the glance")
    glance_cap: float = _number(0.3, "The greatest odds of its messages")
    glance_margin: float = _number(7.5, "A string must outweigh this many errors to allow surprise")
    glance_allowance: float = _number(0.2, "Allow this share of the excess as surprise")
    glance_surprise: float = _number(0, "Allow at least this much surprise")
    # The first sweep.
    least_weight: float = _number(4.7, "Prune as if errors weighed at least this")
    threshold: float = _number(1.67, "Drop faces that are less likely than this many errors")
    depth: float = _number(1.8, "Drop states that trail by this many errors' weight")
    power: float = _number(0.9, "Trust in the estimated cost of the faces to come")
    states_per_error: float = _number(84, "List length = this * errors per layer / their weight")
    shortest_list: int = _number(48, "The first list is at least this long")
    longest_list: int = _number(256, "The first list is at most this long")
    # Further sweeps, while the answer is surprising.
    sweeps: int = _number(8, "The most sweeps that look for classes")
    growth: float = _number(0.35, "Sweep n has n^this times the threshold and depth")
    list_growth: float = _number(0.9, "Sweep n has n^this times the list")
    allowance: float = _number(0.165, "Allow this share of a string's weight as surprise")
    usual_surprise: float = _number(1.45, "Also allow this times the model's mean surprise")
    crowding: float = _number(3, "With k times the usual events, allow k^this times more")
    patience: float = _number(0.65, "Stop after n sweeps if the risk is below n^this")
    doubt: float = _number(0.5, "Risk grows by this share per ln(1 + disagreement)")
    piece_risk: float = _number(0.45, "Risk of two sweeps that differ by a string's length")
    # Judging a close call.
    close_gap: float = _number(2.2, "A smaller gap is a close call, even with no risk")
    gap_per_risk: float = _number(1.7, "Each unit of risk widens that by this")
    other_sweeps: int = _number(2, "The most sweeps of a basis that has no observable")
    judges: int = _number(5, "The most sweeps that judge a close call")
    judge_list: float = _number(1.5, "Their lists are this many times longer")
    joint_threshold: float = _number(0.8, "On both bases, `threshold` is multiplied by this")
    hops: int = _number(2, "They sweep this far around the rival's string")
    caution: float = _number(2, "They need this gap per unit of disagreement and risk")
    tolerance: float = _number(2, "They stop when the gap is within this of that")
    # From sweeps to a gap.
    agreement: float = _number(2, "At this disagreement, weights count as much as masses")
    entropy: float = _number(4.5, "A gap in mass may exceed one in weight by this")
    damping: float = _number(0.045, "A gap g is reported as ln(1 + b g) / b, with this b")
    damping_per_risk: float = _number(0.1, "Each unit of risk adds this to b")


POLICIES: dict[Effort, Policy] = {
    "fast": Policy(
        exact_entries=20_000,
        widest_graph=0,
        rounds=6.7,
        glance_margin=5,
        glance_allowance=0.3,
        glance_surprise=1,
        threshold=1.4,
        depth=1.5,
        states_per_error=34,
        shortest_list=20,
        longest_list=100,
        sweeps=6,
        usual_surprise=2.1,
        close_gap=1,
        gap_per_risk=1,
        other_sweeps=1,
        judges=3,
        tolerance=4,
    ),
    "default": Policy(),
    "thorough": Policy(
        exact_entries=1_000_000,
        widest_graph_pair=75,
        glance_allowance=0.1,
        threshold=2,
        depth=2.2,
        states_per_error=250,
        shortest_list=144,
        longest_list=768,
        close_gap=3,
        tolerance=1,
    ),
}


def policy_table() -> str:
    """Every number of the default policy, and those that the other efforts change."""
    lines = [f"{'':18} {'fast':>6} {'default':>7} {'thorough':>8}"]
    for field in dataclasses.fields(Policy):
        fast, default, thorough = (f"{getattr(p, field.name):.7g}" for p in POLICIES.values())
        fast, thorough = ("" if each == default else each for each in (fast, thorough))
        trade = field.metadata["trade"]
        lines.append(f"{field.name:18} {fast:>6} {default:>7} {thorough:>8}  {trade}")
    return "\n".join(lines)
