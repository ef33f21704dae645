import numpy as np
import pytest

from blockcolor.model.lattice import sparse_bits
from blockcolor.model.set_maps import SetMap, no_sets


def as_sets(bits):
    sets, packed = no_sets(*bits.shape), np.packbits(bits, axis=1, bitorder="little")
    sets.view(np.uint8)[:, : packed.shape[1]] = packed
    return sets


@pytest.mark.parametrize("shape", [(1, 1), (64, 64), (63, 129), (200, 3), (5, 0)])
def test_a_map_is_a_matrix_product_modulo_two(shape):
    rng = np.random.default_rng(0)
    matrix, bits = rng.integers(2, size=shape), rng.integers(2, size=(9, shape[0]))
    sums = SetMap(sparse_bits(matrix)).bits(as_sets(bits))
    np.testing.assert_array_equal(sums, bits @ matrix % 2)


def test_members_that_get_one_name_cancel():
    renamed = SetMap.renaming(np.array([70, 2, 70]), 71)
    sums = renamed.bits(as_sets(np.array([[1, 1, 0], [1, 1, 1]])))
    assert [np.flatnonzero(each).tolist() for each in sums] == [[2, 70], [2]]
