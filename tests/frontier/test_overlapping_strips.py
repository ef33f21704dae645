import numpy as np
import pytest
from lattices import case, only_triangulation, programmed

from blockcolor.frontier.overlapping_strips import StripCutter
from blockcolor.model.lattice import parities
from blockcolor.paper.lightest_lanes import planned, solve_strips
from blockcolor.paper.rings import column_ranks
from blockcolor.paper.splice import Contenders, offer
from blockcolor.paper.strip_passes import passes_over
from blockcolor.paper.swept_faces import SweptFaces


def sliding(name, reach):
    triangulation = only_triangulation(case(name, True).dem)
    layers, columns = triangulation.embedding.positions.T
    cutter, vertices = StripCutter(triangulation.lattice, reach), np.arange(len(layers))
    strips = cutter.sliding(vertices, layers, column_ranks(layers, columns))
    return triangulation.lattice, list(strips)


@pytest.mark.parametrize("name", ["6.6.6", "4.8.8"])
@pytest.mark.parametrize("reach", [3, 5, 30])
def test_cores_cover_the_lattice_once_and_no_face_reaches_too_far(name, reach):
    lattice, strips = sliding(name, reach)
    cores = np.concatenate([strip.vertices[strip.is_core] for strip in strips])
    assert sorted(cores) == list(range(lattice.num_vertices))
    assert (len(strips) == 1) == (reach == 30)
    for strip in strips:
        for row in lattice.faces.toarray()[:, strip.vertices]:
            assert not row.any() or np.ptp(np.flatnonzero(row)) <= reach


@pytest.mark.parametrize("name", ["6.6.6", "4.8.8"])
def test_lanes_keep_what_integer_programming_would_strip_by_strip(name):
    lattice, strips = sliding(name, 4)
    faces, syndromes = lattice.faces.toarray(), case(name, True).syndromes.astype(np.uint8)
    chosen, explains = solve_strips(lattice, planned(lattice, strips), syndromes)
    assert np.array_equal(explains, (chosen @ faces % 2 == syndromes).all(axis=1))
    for shot in (0, 9, 15, 16, 20):
        expected, is_open = np.zeros(len(faces), dtype=np.uint8), np.ones(len(faces), dtype=bool)
        for vertices, is_core in strips:
            own = np.flatnonzero(is_open & faces[:, vertices].any(axis=1))
            residual = (syndromes[shot] + expected @ faces)[vertices] % 2
            found = programmed(faces[own][:, vertices], lattice.weights[own], residual)
            is_kept = faces[own][:, vertices[is_core]].any(axis=1)
            is_open[own[is_kept]] = False
            if found is not None:
                expected[own[is_kept & found]] = 1
        assert np.array_equal(chosen[shot], expected)


@pytest.mark.parametrize("name", ["6.6.6", "4.8.8"])
def test_a_narrow_lattice_is_swept_whole_and_exactly(name):
    given = case(name, True)
    triangulation = only_triangulation(given.dem)
    lattice, syndromes = triangulation.lattice, given.syndromes.astype(np.uint8)
    (plans,) = passes_over(triangulation)
    chosen, explains = solve_strips(lattice, plans, syndromes)
    assert explains.all()
    assert np.allclose(chosen @ lattice.weights, given.optima)


@pytest.mark.parametrize("places", [2, 16])
def test_contenders_hold_the_lightest_classes_in_order(places):
    lattice = only_triangulation(case("torus", True).dem).lattice
    stars, logicals = lattice.faces.T.toarray(), lattice.homology.T.toarray()
    rng = np.random.default_rng(0)
    given = rng.random((30, len(stars))) < 0.1
    given = ((given @ stars + rng.integers(2, size=(30, 4)) @ logicals) % 2).astype(np.uint8)
    contenders = Contenders.none(shots=1, faces=lattice.num_faces, places=places)
    shots = np.zeros(len(given), dtype=np.int64)
    offer(SweptFaces.of(lattice), lattice.faces_of_vertex, contenders, shots, given.copy())
    weights = contenders.weights[0][contenders.weights[0] < np.inf]
    kept = contenders.corrections[0, : len(weights)]
    assert not parities(kept, lattice.faces).any()
    assert np.allclose(kept @ lattice.weights, weights, atol=1e-4)
    lightest = {}
    for row in sorted(given, key=lambda row: row @ lattice.weights):
        lightest.setdefault(parities(row, lattice.homology).tobytes(), row @ lattice.weights)
    assert len({row.tobytes() for row in parities(kept, lattice.homology)}) == len(kept)
    assert (np.diff(weights) >= 0).all()
    assert (weights <= np.array(list(lightest.values()))[:places] + 1e-4).all()
