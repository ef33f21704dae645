"""The pruned dynamic program: one sweep along a route.

Adding a face takes two vector passes over the list, one to score each state and its
child, and one to find the pruning threshold. Only the children that pass are handled singly.
"""

import numpy as np

from blockcolor._numba.decorators import routine, step
from blockcolor._numba.fastmath import fast_exp
from blockcolor._numba.vectors import (
    LANES,
    count_ones,
    has_bit,
    largest_lane,
    load,
    mask_bits,
    maximum,
    splat,
    store,
    trailing_zeros,
    where,
)
from blockcolor.engine.sweep.route import CLOSED, Route
from blockcolor.engine.sweep.states import (
    DEAD,
    States,
    Traces,
    classes_of,
    collect_traces,
    merge,
    set_classes,
    with_face,
)

MAX_DEPTH = 200.0
"""The deepest pruning, in nats, that still drops states which have closed a vertex wrong."""
# The depth of a full list moves in steps of this many nats.
_DEPTH_STEP = np.float32(0.25)
# A state this far below the best has left a closed vertex wrong.
_LOST = np.float32(CLOSED / 2)
# When a full list is cut, we assume that this share of its capacity was lost just below the cut.
_CUT_SHARE = 1 / 16


@routine
def sweep(
    route: Route,
    count: int,
    words: int,
    pruning: np.void,
    states: States,
    traces: Traces,
) -> tuple[float, int, float]:
    """Returns ln of the lead's mass, the number of states handled, and the share of mass cut off.

    That share is an estimate. The classes and their traces are left in place 0 of the list. The
    pruning gives the list's `capacity`, and the `depth` of the pruning, at most `MAX_DEPTH`.
    Where no state can close a vertex, the sweep leaves it wrong and goes on, at a cost of `CLOSED`.
    """
    size, nodes, work = LANES, 1, 0
    depth = np.float32(pruning["depth"])
    log_scale, overflow, best = 0.0, 0.0, np.float32(0)
    _start(states, words)
    start = np.uint32(0)
    for position in range(count):
        stop = route.stops[position]
        terms = route.terms[start : stop["end"]]
        start = stop["end"]
        log_scale += float(best)
        best = _score(states, size, stop, terms, best)
        if nodes + pruning["capacity"] > len(traces.faces):
            nodes = collect_traces(states, size, traces, nodes)
            if nodes + pruning["capacity"] > len(traces.faces):
                _clear(states, 0, size)
                return -np.inf, work, np.inf
        depth, passing = _prune(states, size, best, depth, pruning)
        size, nodes = _accept((stop, terms, words), best - depth, states, size, traces, nodes)
        work += size
        if depth < np.float32(pruning["depth"]):
            overflow += float(fast_exp(-depth))
        if best < _LOST:
            _forgive(states, size, terms, route)
        if size > LANES and 3 * passing < size:
            size = _compact(states, size, best - depth, words)
    return log_scale + _finish(states, size), work, overflow * pruning["capacity"] * _CUT_SHARE


@step
def _prune(
    states: States, size: int, best: np.float32, depth: np.float32, pruning: np.void
) -> tuple[np.float32, int]:
    """Marks at most `capacity` states and children. Returns their depth and their number."""
    depth = min(depth + _DEPTH_STEP, np.float32(pruning["depth"]))
    passing = _mark(states, size, best - depth)
    while passing > pruning["capacity"]:
        if depth > _DEPTH_STEP:
            excess = np.float32(passing / pruning["capacity"])
            depth = max(depth - _DEPTH_STEP * min(excess * excess, np.float32(4)), _DEPTH_STEP)
        else:  # More states tie for best than fit, so any will do.
            place, few = _best_place(states, size), pruning["capacity"] // 2 - 1
            _clear(states, few, place)
            _clear(states, max(place + 1, few), size)
        passing = _mark(states, size, best - depth)
    return depth, passing


@step
def _start(states: States, words: int) -> None:
    states.scores[0] = 0
    states.records[0]["key"] = 0
    zero = np.uint32(0)
    set_classes(states.records[0], (zero, zero, zero, zero, np.float32(0)))
    states.lookup[0] = 0
    for word in range(words):
        states.patterns[word, 0] = 0


@step
def _finish(states: States, size: int) -> float:
    """Every survivor now has the same pattern. Merges them into place 0."""
    for place in range(1, size):
        if states.scores[place] > DEAD / 2:
            merge(states, 0, states.scores[place], classes_of(states.records[place]))
    score = states.scores[0]
    _clear(states, 0, size)
    return float(score)


@step
def _clear(states: States, start: int, stop: int) -> None:
    for place in range(start, stop):
        states.scores[place] = states.child_scores[place] = DEAD


@step
def _best_place(states: States, size: int) -> int:
    best, score = 0, DEAD
    for place in range(size):
        if max(states.scores[place], states.child_scores[place]) > score:
            best, score = place, max(states.scores[place], states.child_scores[place])
    return best


@step
def _forgive(states: States, size: int, terms: np.ndarray, route: Route) -> None:
    """Resets the slots of vertices that were closed wrong, so that the route can reuse them.

    A state that leaves other vertices wrong than the best one does is no rival of it.
    """
    best = _best_place(states, size)
    for index in range(len(terms)):
        term = terms[index]
        if term["closes"]:
            word, shift = term["slot"] >> 5, term["slot"] & 31
            pattern = states.patterns[word, best]
            for place in range(size):
                if (states.patterns[word, place] ^ pattern) >> shift & 1:
                    states.records[place]["rival_share"] = 0
                    _clear(states, place, place + 1)
                if states.patterns[word, place] >> shift & 1 != term["right"]:
                    states.patterns[word, place] ^= 1 << shift
                    states.records[place]["key"] ^= route.slot_keys[term["slot"]]


@step
def _score(
    states: States, size: int, stop: np.void, terms: np.ndarray, shift: np.float32
) -> np.float32:
    """Scores each state without the face and with it, less `shift`, and returns the best of all."""
    best = splat(DEAD)
    stride = states.patterns.shape[1]
    for start in range(0, size, LANES):
        score = load(states.scores, start) - shift
        score = where(score > _LOST, score, DEAD)
        score, child = score + stop["change"], score + stop["child_change"]
        for index in range(len(terms)):
            term = terms[index]
            row, bit = (term["slot"] >> 5) * stride, 1 << (term["slot"] & 31)
            is_set = has_bit(states.patterns, row + start, bit)
            score = score + where(is_set, term["change"], 0.0)
            child = child + where(is_set, term["child_change"], 0.0)
        store(states.scores, start, score)
        store(states.child_scores, start, child)
        best = maximum(best, maximum(score, child))
    return np.float32(largest_lane(best))


@step
def _mark(states: States, size: int, threshold: np.float32) -> int:
    """Fills in `branching` and `vacant`, and counts the states and children above the threshold."""
    passing = 0
    for first in range(0, size, 64):
        branching = staying = 0
        for start in range(first, min(first + 64, size), LANES):
            branching |= mask_bits(load(states.child_scores, start) > threshold) << (start & 63)
            staying |= mask_bits(load(states.scores, start) > threshold) << (start & 63)
        states.branching[first >> 6] = branching
        states.vacant[first >> 6] = ~(branching | staying)
        passing += count_ones(branching) + count_ones(staying)
    return passing


@step
def _accept(
    addition: tuple[np.void, np.ndarray, int],
    threshold: np.float32,
    states: States,
    size: int,
    traces: Traces,
    nodes: int,
) -> tuple[int, int]:
    """Adds the marked children. Returns the new size of the list and number of trace nodes.

    `addition` is the face's stop, its terms, and the words of a pattern.
    """
    stop, terms, words = addition
    scores, child_scores = states.scores, states.child_scores
    records, lookup = states.records, states.lookup
    face, face_key, homology = stop["face"], stop["key"], stop["homology"]
    low_bits = np.uint64(len(lookup) - 1)
    marked = (size + 63) >> 6
    vacant_word, vacant = 0, states.vacant[0]
    flips = states.flips
    for index in range(words):
        flips[np.uint64(index)] = 0
    for index in range(len(terms)):
        flips[np.uint64(terms[index]["slot"] >> 5)] |= 1 << (terms[index]["slot"] & 31)
    for word in range(marked):
        branching = states.branching[word]
        while branching:
            place = np.uint64(64 * word + trailing_zeros(branching))
            branching &= branching - np.uint64(1)
            child = child_scores[place]
            if child <= threshold:  # It was merged when the state that it leads to had its turn.
                continue
            child_scores[place] = DEAD
            classes = with_face(records[place], face, homology, traces, nodes)
            nodes += 1
            key = records[place]["key"] ^ face_key
            target = np.uint64(lookup[key & low_bits])
            if records[target]["key"] == key and scores[target] > DEAD / 2:
                if child_scores[target] > threshold:
                    returned = with_face(records[target], face, homology, traces, nodes)
                    nodes += 1
                    merge(states, place, child_scores[target], returned)
                    child_scores[target] = DEAD
                merge(states, target, child, classes)
                continue
            target = place
            while scores[target] > threshold:
                while not vacant:
                    vacant_word += 1
                    vacant = states.vacant[vacant_word] if vacant_word < marked else ~vacant
                target = np.uint64(64 * vacant_word + trailing_zeros(vacant))
                vacant &= vacant - np.uint64(1)
            size = max(size, int(np.int64(target)) + LANES & -LANES)
            scores[target], child_scores[target] = child, DEAD
            records[target]["key"] = key
            set_classes(records[target], classes)
            lookup[key & low_bits] = target
            for index in range(np.uint64(words)):
                states.patterns[index, target] = states.patterns[index, place] ^ flips[index]
    return size, nodes


@step
def _compact(states: States, size: int, threshold: np.float32, words: int) -> int:
    """Moves the states above the threshold to the front, so that vector passes are short."""
    low_bits = np.uint64(len(states.lookup) - 1)
    count = np.uint64(0)
    for start in range(0, size, LANES):
        staying = mask_bits(load(states.scores, start) > threshold)
        while staying:
            place = np.uint64(start + trailing_zeros(staying))
            staying &= staying - 1
            states.scores[count] = states.scores[place]
            states.records[count] = states.records[place]
            states.lookup[states.records[count]["key"] & low_bits] = count
            for word in range(words):
                states.patterns[word, count] = states.patterns[word, place]
            count += np.uint64(1)
    _clear(states, int(np.int64(count)), size)
    return int(np.int64(count) + LANES - 1 & -LANES)
