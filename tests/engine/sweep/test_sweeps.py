"""The pruned DP against slow twins: its order, its beliefs, its sweeps and its splicing."""

import dataclasses
from unittest import mock

import numba
import numpy as np
import pytest
import scipy.sparse.csgraph
from hypothesis import assume, given
from twins import class_log_probabilities, sampled, small_dems

from blockcolor._numba.rough import rough
from blockcolor._numba.vectors import LANES
from blockcolor.codes import memory_circuit
from blockcolor.engine.search.plans import Pruning, pruning_table
from blockcolor.engine.search.policy import POLICIES
from blockcolor.engine.search.searcher import Searcher
from blockcolor.engine.search.workspace import Sizes, workspace_for
from blockcolor.engine.sweep import candidates
from blockcolor.engine.sweep.beliefs import Beliefs, Propagation, load_syndromes, propagate
from blockcolor.engine.sweep.candidates import BEST, NEW, RIVAL
from blockcolor.engine.sweep.strips import layers_passed, strips_of
from blockcolor.engine.sweep.sweep_tables import SweepTables
from blockcolor.frontier.order import directions_of, face_order, frontier_widths
from blockcolor.model.dem import model_from_dem
from blockcolor.model.lattice import Lattice, parities, sparse_bits
from blockcolor.model.problem import Problem, Seek, Shots
from blockcolor.model.sides import Side
from blockcolor.paper import splice
from blockcolor.paper.swept_faces import SweptFaces


def lattice_and_directions(dem):
    lattice = model_from_dem(dem).lattice
    return lattice, directions_of(lattice)


def swept_once(lattice, syndromes, capacity, depth):
    """The faces and uncalibrated gaps of a search that has one pruning, with no threshold."""
    once = pruning_table([Pruning(threshold=0, capacity=capacity, depth=depth, power=0.9)])
    lists = {"shortest_list": capacity, "longest_list": capacity, "sweeps": 1, "judges": 0}
    policy, whole = dataclasses.replace(POLICIES["default"], **lists), Side.whole(lattice)
    with mock.patch("blockcolor.engine.sweep.strips.MAX_LAYER_ERRORS", np.inf):
        searcher = Searcher(Problem.of(lattice), whole, None, directions_of(lattice), policy)
    searcher.plan = searcher.plan._replace(
        sweeps=once, repairs=once.repeat(4), seekers=once.repeat(2)
    )
    found = searcher.search(Shots(syndromes), seek=Seek.CLOSEST_RIVAL)
    return searcher.faces(found.chosen).toarray(), found.reports["gap"]


@given(small_dems())
def test_frontier_widths_count_the_open_vertices(dem):
    lattice, directions = lattice_and_directions(dem)
    ranks = directions[0]
    faces = [set(ranks[row]) for row in lattice.faces.toarray().astype(bool)]
    firsts = [min(faces[face], default=0) for face in face_order(lattice, ranks)]
    assert firsts == sorted(firsts)
    for rank, width in enumerate(frontier_widths(lattice, ranks)):
        touched = {rank}.union(*(face for face in faces if min(face, default=0) <= rank))
        assert width == sum(each >= rank for each in touched)


def plain_beliefs(faces, odds, syndrome, rounds, cap, batch=8):
    """The greatest odds that each face reaches, by the rule in the module's docstring."""
    messages = faces * odds[:, np.newaxis]
    greatest = np.zeros(len(odds))
    for _ in range(rounds):
        for start in range(0, len(odds), batch):
            rows = slice(start, start + batch)
            others = np.clip(messages.sum(axis=0) - messages[rows], 1e-7, 1)
            factors = others ** np.where(syndrome, -1, 1)
            beliefs = odds[rows] * np.where(faces[rows], factors, 1).prod(axis=1)
            greatest[rows] = np.maximum(greatest[rows], beliefs)
            messages[rows] = faces[rows] * np.clip(beliefs[:, np.newaxis] / factors, 1e-12, cap)
    return greatest


@numba.njit
def believe(faces, columns, syndromes, shots, settings, beliefs):
    load_syndromes(columns, syndromes, shots, beliefs)
    propagate(faces, len(columns), settings, beliefs)


@pytest.mark.parametrize("rounds", [1, 2])
def test_beliefs_are_those_of_plain_arithmetic(rounds):
    dem, shots, _ = sampled(memory_circuit(noise="si1000", distance=3, p=0.003), LANES)
    lattice = model_from_dem(dem).lattice
    beliefs = Beliefs.sized(
        vertices=lattice.num_vertices, faces=lattice.num_faces, edges=lattice.faces.nnz
    )
    odds = np.exp(
        np.random.default_rng(0).normal(-lattice.weights, 0.5, (LANES, len(lattice.weights)))
    )
    beliefs.priors[:] = rough(odds.T).ravel()
    columns, settings = np.arange(lattice.num_vertices), Propagation(rounds, int(rough(0.25)))

    believe(lattice.vertices_of_face, columns, shots, np.arange(LANES), settings, beliefs)

    faces = lattice.faces.toarray()
    plain = np.array(
        [plain_beliefs(faces, *each, rounds, 0.25) for each in zip(odds, shots, strict=True)]
    )
    peaks = (beliefs.peaks.astype(np.int32) << 16).view(np.float32).reshape(-1, LANES).T
    # Each rough product may be off by a tenth.
    errors = np.abs(np.log(peaks / plain))[plain > 1e-6]
    assert errors.max() < np.log(3)
    assert np.median(errors) < 0.2


@given(small_dems(max_observables=1))
def test_an_unpruned_sweep_sums_each_class_exactly(dem):
    table = class_log_probabilities(dem)
    lattice = model_from_dem(dem).lattice
    assume(lattice.faces.nnz)
    syndromes = np.array(list(table), dtype=np.uint8)

    faces, gaps = swept_once(lattice, syndromes, 512, 200.0)

    np.testing.assert_array_equal(parities(faces, lattice.faces), syndromes)
    leads = parities(faces, lattice.homology).tolist()
    for classes, gap, lead in zip(table.values(), gaps, leads, strict=True):
        best, second = [*sorted(classes.values(), reverse=True), -np.inf][:2]
        # Each face's odds are rounded to eight bits.
        assert classes[tuple(lead)] == pytest.approx(best, abs=0.03)
        assert min(gap, 30) == pytest.approx(min(best - second, 30), abs=0.03)


@pytest.mark.parametrize(
    ("distance", "p", "capacity"),
    [(65, 0.09, 128), (25, 0.5, 32), (25, 0.499, 32)],
    ids=["traces are collected", "states tie", "states nearly tie"],
)
def test_a_sweep_explains_its_syndrome_when_its_tables_fill(distance, p, capacity):
    dem, shots, _ = sampled(memory_circuit(noise="bitflip", distance=distance, p=p), 20)
    lattice = model_from_dem(dem).lattice
    faces, _ = swept_once(lattice, shots, capacity, 10.0)
    np.testing.assert_array_equal(parities(faces, lattice.faces), shots)
    assert faces.mean() < 1.3 * p


def test_a_syndrome_that_kills_every_sweep_is_explained_with_no_confidence():
    random = np.random.default_rng(0)
    faces, homology = (sparse_bits(random.random((70, count)) < 0.3) for count in (60, 1))
    lattice = Lattice(faces, homology, np.full(70, 7.0), np.empty((60, 0)))
    shots = parities(random.integers(2, size=(3, 70)), faces)

    chosen, gaps = swept_once(lattice, shots, 32, 8.0)

    np.testing.assert_array_equal(parities(chosen, faces), shots)
    assert gaps.tolist() == [0, 0, 0]


def plain_splice(lattice, a, b):
    """Both take the lighter side of every piece that flips no observable. The lighter is first."""
    a, b, differing = a.copy(), b.copy(), np.flatnonzero(a != b)
    touching = lattice.faces[differing].astype(int) @ lattice.faces[differing].T.astype(int)
    _, labels = scipy.sparse.csgraph.connected_components(touching)
    for label in set(labels):
        piece = differing[labels == label]
        if not (lattice.homology[piece].sum(axis=0) % 2).any():
            lighter = min(a[piece], b[piece], key=lambda side: side @ lattice.weights[piece])
            a[piece] = b[piece] = lighter
    return sorted([a, b], key=lattice.weights.dot)


def spliced_for_the_paper(lattice, pair):
    kept = splice.Contenders.none(shots=1, faces=lattice.num_faces)
    shots = np.zeros(2, dtype=np.int64)
    splice.offer(SweptFaces.of(lattice), lattice.faces_of_vertex, kept, shots, pair)
    count = np.isfinite(kept.weights[0]).sum()
    return kept.corrections[0, :count], kept.weights[0, :count]


@numba.njit
def splice_second(tables, lanes, found, pair):
    for which, row in ((BEST, 0), (NEW, 1)):
        candidates.empty(tables, lanes, found, which)
        for face in range(pair.shape[1]):
            if pair[row, face]:
                candidates.flip(tables, lanes, found, which, face)
    candidates.splice_new(tables, lanes, found)


def spliced_for_the_search(lattice, pair):
    vertices, faces = lattice.num_vertices, lattice.num_faces
    tables = SweepTables.of(
        lattice, np.arange(vertices), directions_of(lattice), np.zeros(vertices, bool)
    )
    lanes, found, *_ = workspace_for(Sizes(vertices, faces, int(lattice.faces.nnz), 32, 1))
    lanes.current[:] = found.status[:] = 0
    lanes.beliefs.priors[: faces * LANES : LANES] = rough(np.exp(-lattice.weights))
    lanes.beliefs.signs[: vertices * LANES : LANES] = parities(pair[0], lattice.faces)
    splice_second(tables, lanes, found, pair)
    kept = [BEST, RIVAL][: 1 + found.status[0]["has_rival"]]
    chosen = np.unpackbits(found.chosen[kept].view(np.uint8), axis=1, bitorder="little")
    return chosen[:, :faces], found.summaries["weight"][kept]


@pytest.mark.parametrize("spliced", [spliced_for_the_paper, spliced_for_the_search])
@pytest.mark.parametrize("other_class", [False, True])
def test_splicing_takes_the_lighter_side_of_every_harmless_piece(spliced, other_class):
    dem = memory_circuit(noise="bitflip", distance=21, p=0.08).detector_error_model()
    lattice, random = model_from_dem(dem).lattice, np.random.default_rng(0)
    lattice.weights[:] = -np.log(random.integers(8, 64, lattice.num_faces) / 128)
    errors = (random.random(lattice.num_faces) < 0.1).astype(np.uint8)
    stabilisers = (random.random((2, lattice.num_vertices)) < 0.04).astype(np.uint8)
    pair = errors ^ parities(stabilisers, lattice.faces.T)
    if other_class:
        pair[1] ^= lattice.homology.toarray()[:, 0]
    expected = plain_splice(lattice, *pair)[: 1 + other_class]
    assert expected[0] @ lattice.weights < pair[0] @ lattice.weights

    corrections, weights = spliced(lattice, pair)

    np.testing.assert_array_equal(corrections, expected)
    np.testing.assert_allclose(weights, expected @ lattice.weights, rtol=1e-4)


def test_each_pass_of_strips_settles_every_vertex_in_a_narrow_strip():
    dem = memory_circuit(noise="bitflip", distance=101, p=0.09).detector_error_model()
    lattice, directions = lattice_and_directions(dem)

    strips = strips_of(lattice, directions, layers_passed(lattice, directions[0]).max())

    members = np.split(strips.vertices.members, strips.vertices.starts[1:-1])
    for turn, cores in enumerate(strips.cores):
        assert set(cores) <= set(range(*strips.passes[turn : turn + 2]))
        assert all(vertex in members[strip] for vertex, strip in enumerate(cores))
    whole = frontier_widths(lattice, directions[0]).max()
    for vertices in members:
        inside = lattice.restricted(np.unique(lattice.faces[:, vertices].tocoo().row), vertices)
        assert frontier_widths(inside, np.arange(len(vertices))).max() < whole / 2
