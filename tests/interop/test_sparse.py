"""scipy.sparse beside uncertain values: a product is right, and anything else is refused."""

import operator

import numpy as np
import pytest
from helpers import check
from scipy import sparse

import uncnum as un

DENSE = np.array([[1.0, 2], [0, 3]])
TABLE = un.UArray([[1.0, 2], [3, 4]], 0.1)
FORMATS = [sparse.csr_array, sparse.coo_array, sparse.csc_matrix, sparse.dia_matrix]


@pytest.mark.parametrize("make", FORMATS)
@pytest.mark.parametrize("combine", [operator.mul, operator.add, operator.truediv, operator.sub])
@pytest.mark.parametrize("ours", [TABLE, TABLE[0], TABLE[0, 0], TABLE * 1j], ids=np.ndim)
def test_other_operators_are_refused(make, combine, ours):
    for pair in ((make(DENSE), ours), (ours, make(DENSE))):
        with pytest.raises((TypeError, ValueError, NotImplementedError)):
            combine(*pair)


def test_a_quantity_is_not_multiplied_from_the_wrong_side(Q):
    with pytest.raises(TypeError, match=r"S @ q\.m"):
        sparse.csr_array(DENSE) @ Q(TABLE, "m")


@pytest.mark.parametrize("make", FORMATS)
@pytest.mark.parametrize("dense", [DENSE, DENSE * (2 - 1j)], ids=["real", "complex"])
@pytest.mark.parametrize("ours", [TABLE, TABLE[0], TABLE * (1 + 2j), TABLE[1] * 1j], ids=np.ndim)
def test_a_product_is_that_of_the_dense_matrix(make, dense, ours):
    matrix = make(dense)
    pairs = [(matrix @ ours, dense @ ours), (matrix.dot(ours), dense @ ours)]
    for found, wanted in [*pairs, (ours @ matrix, ours @ dense)]:
        assert found.shape == wanted.shape
        assert np.abs((found - wanted).value).max() < 1e-14
        assert np.abs((found - wanted).u).max() < 1e-14


def test_a_quantity_on_the_left_keeps_its_unit(Q):
    check(Q(TABLE[0], "m") @ sparse.csr_array(DENSE), [1, 8], [0.1, 0.1 * 13**0.5], "m")
