"""The numbers that decide how hard the decoder searches. Each effort is one value of `Policy`.

A shot climbs a ladder of ever larger searches until its answer is safe. The policy describes the
first rung, how each rung grows from the one below, and what counts as safe. Weights, slacks and
gaps are in nats. benchmarks/tuning.py varies each number.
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
    exact_entries: float = _number(80_000, "Table entries for each error, for an exact solution")
    widest_graph: int = _number(20, "A graph with a wider frontier is matched instead")
    widest_graph_pair: int = _number(50, "The same for two correlated graphs")
    # How the policy adapts to the noise.
    least_weight: float = _number(4.7, "Errors lighter than this mislead beliefs")
    low_noise: float = _number(0.06, "Errors at a vertex, above which checks are relaxed")
    # Belief propagation.
    rounds: float = _number(9.5, "Rounds, over the root of the errors at a vertex")
    message_cap: float = _number(4, "A lower cap on messages makes beliefs less sure")
    # The first rung.
    threshold: float = _number(1.67, "Drops faces less likely than so many errors")
    depth: float = _number(1.8, "Drops states so many errors behind the best")
    power: float = _number(0.9, "Trust in the estimate for the faces to come")
    states_per_error: float = _number(84, "List length, for each error in a layer per nat")
    shortest_list: int = _number(48, "The least length of the list")
    longest_list: int = _number(256, "The greatest length of the list")
    # The rungs above it.
    rungs: int = _number(4, "More rungs lower the error floor")
    sweeps: int = _number(3, "The most sweeps on a rung, each from a new side")
    growth: float = _number(1.3, "Threshold and depth, over those of the rung below")
    list_growth: float = _number(2.3, "List length, over that of the rung below")
    work: float = _number(2000, "States for each face, after which a shot stops")
    # What settles a shot.
    slack: float = _number(2, "A shot with more excess slack climbs")
    slack_per_width: float = _number(0.05, "Or with more than this share of a string's weight")
    crowding: float = _number(5, "Slack allowed grows as this power of extra noise")
    gap: float = _number(5, "A shot with a smaller gap leaves the first rung")
    caution: float = _number(4, "Extra gap needed for each nat of disagreement")
    piece_disagreement: float = _number(1.3, "Disagreement of sweeps that differ by a string")
    agreement: float = _number(2, "With more disagreement, weights decide, not masses")
    entropy: float = _number(4.5, "The most that mass adds to a gap in weight")
    # The joint search of both bases.
    close_gap: float = _number(2.2, "A gap below this plus the slack is a close call")
    close_slack: float = _number(7.5, "The most slack that counts towards that")
    joint_hops: int = _number(2, "Reach of the block around the rival's string")
    joint_slack: float = _number(7, "A close call with more slack in its bases climbs")
    joint_caution: float = _number(1.5, "As caution, for the first joint rung")


POLICIES: dict[Effort, Policy] = {
    "fast": Policy(
        exact_entries=20_000,
        widest_graph=0,
        rounds=6.7,
        threshold=1.2,
        depth=1.3,
        states_per_error=34,
        shortest_list=20,
        longest_list=100,
        growth=1.5,
        list_growth=2.6,
        work=170,
        slack=3,
        close_gap=0,
        close_slack=5,
        joint_hops=1,
    ),
    "default": Policy(),
    "thorough": Policy(
        exact_entries=1_000_000,
        widest_graph_pair=75,
        threshold=2,
        depth=2.2,
        states_per_error=250,
        shortest_list=144,
        longest_list=768,
        work=30_000,
        gap=10,
        caution=6,
        close_gap=7,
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
