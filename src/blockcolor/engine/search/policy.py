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
    exact_entries: float = _number(80_000, "Solve exactly within this many table entries per error")
    widest_graph: int = _number(20, "Match a graph whose frontier is wider than this")
    widest_graph_pair: int = _number(50, "The same, for the two graphs of a surface code")
    # How the policy adapts to the noise.
    least_weight: float = _number(4.7, "Trust beliefs less if errors weigh under this")
    low_noise: float = _number(0.06, "Above this many errors per vertex, climb less often")
    # Belief propagation.
    rounds: float = _number(9.5, "Belief propagation rounds / sqrt(errors per vertex)")
    message_cap: float = _number(4, "A lower cap on messages makes beliefs less sure")
    # The first rung.
    threshold: float = _number(1.67, "Drop faces that are less likely than this many errors")
    depth: float = _number(1.8, "Drop states that trail by this many errors' weight")
    power: float = _number(0.9, "Trust in the estimated cost of the faces to come")
    states_per_error: float = _number(84, "List length = this * errors per layer / their weight")
    shortest_list: int = _number(48, "The first rung's list is at least this long")
    longest_list: int = _number(256, "The first rung's list is at most this long")
    # The rungs above it.
    rungs: int = _number(4, "More rungs give a lower error floor")
    sweeps: int = _number(3, "The most sweeps on a rung; one fewer on the first")
    growth: float = _number(1.3, "Each rung multiplies threshold and depth by this")
    list_growth: float = _number(2.3, "Each rung multiplies the list's length by this")
    work: float = _number(2000, "Stop after this many states per face, more with slack")
    # What settles a shot.
    slack: float = _number(2, "Climb if slack exceeds the usual by this many nats")
    slack_per_width: float = _number(0.05, "Allow this share of a string's weight, if that is more")
    crowding: float = _number(5, "A shot with k times the usual events gets k^this slack")
    gap: float = _number(5, "Leave the first rung if the gap is below this")
    caution: float = _number(4, "Extra gap required for each nat of disagreement")
    piece_disagreement: float = _number(1.3, "Disagreement assumed if sweeps differ by a string")
    agreement: float = _number(2, "With more disagreement, compare weights, not masses")
    entropy: float = _number(4.5, "A gap in mass may exceed one in weight by this")
    # The joint search of both bases.
    close_gap: float = _number(2.2, "A gap below this plus the slack is a close call")
    close_slack: float = _number(7.5, "At most this much slack counts towards that")
    joint_hops: int = _number(2, "Radius of the joint block around the rival's string")
    joint_slack: float = _number(7, "A close call climbs if its bases have more slack")
    joint_caution: float = _number(8, "The caution of the first joint rung")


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
        joint_caution=1.5,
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
