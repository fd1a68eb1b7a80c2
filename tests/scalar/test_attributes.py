import numpy as np
import pytest

import uncnum as un
from uncnum import UValue

CALLS = {
    **dict.fromkeys("item tolist copy conj sum mean prod min max std var squeeze".split(), ()),  # noqa: SIM905
    **dict.fromkeys(["argmin", "any", "all", "cumsum", "ravel", "flatten", "transpose"], ()),
    "clip": (0, 2),
    "reshape": (1, 1),
    "repeat": (3,),
    "take": (0,),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_method_answers_as_a_numpy_scalars(name):
    x = UValue(2.5, 0.1)
    ours, theirs = (getattr(y, name)(*CALLS[name]) for y in (x, np.float64(2.5)))
    assert np.shape(ours) == np.shape(theirs) and np.all(un.nominal(ours) == theirs)
    if np.all(theirs == 2.5):
        assert np.all(ours == x) and isinstance(ours, UValue) == (not np.ndim(theirs))


def test_no_method_drops_the_uncertainty():
    with pytest.raises(TypeError, match="drop its uncertainty"):
        UValue(2.5, 0.1).astype(float)
    z = un.UComplex(1 + 2j, 0.1)
    assert z.item() == z.sum() == z


def test_short_names_and_labels():
    x, block = UValue(2.5, 0.1, label="x"), un.UArray([1, 2], 1e-200, label="block")
    assert (x.n, x.s, x.label, block[1].label) == (2.5, 0.1, "x", "block")
    first, second = un.correlated([1, 2], np.eye(2), labels=["a", "b"])
    assert (first.label, second.label) == ("a", "b")
    assert [y.label for y in (2 * x, x + 1, x + first, UValue(1, 1), block.sum())] == [None] * 5
