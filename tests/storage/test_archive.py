import contextlib
import json
import math
import os
import pickle
import subprocess
import sys

import numpy as np
import pint
import pytest
from helpers import DATA, check, peak_bytes, run_python
from hypothesis import given, settings
from hypothesis import strategies as st

import uncnum as un
from uncnum import UArray, UValue


def rich():
    a = UArray(np.arange(1.0, 21), 0.1, label="a")
    pair = un.from_joint_samples([[1, 2, 4], [2, 2, 5]], unit=["V", "A"])
    return {
        "pair": pair,
        "all": [a - a.mean(), a.cumsum()[::2] * un.uniform(1, 0.1), a.sum()],
        3: np.eye(2),
    }


def test_plain_data_come_back_bit_for_bit():
    floats = [0.1, -0.0, 5e-324, math.inf, -math.inf, math.nan, -math.nan]
    assert np.array(un.loads(un.dumps(floats))).tobytes() == np.array(floats).tobytes()
    data = {"$": 1, (1, "a"): [None, True, 10**30, "µ\ud800"], "nested": {"$": "UValue"}}
    assert un.loads(un.dumps(data)) == data
    for array in (
        np.array(floats),
        np.arange(99, dtype="uint8"),
        np.ones((2, 0)),
        np.array([0.1], "f4"),
    ):
        again = un.loads(un.dumps(array))
        assert (again.dtype, again.shape, again.tobytes()) == (
            array.dtype,
            array.shape,
            array.tobytes(),
        )


def test_the_text_is_strict_json():
    text = un.dumps([UValue(math.nan, math.inf), UArray([math.inf], 1)])
    assert json.loads(text, parse_constant=pytest.fail)["version"] == 1
    assert [str(x) for x in un.loads(text)] == ["nan ± inf", "[inf ± 1.0]"]


def test_two_files_stay_correlated_in_another_process(tmp_path):
    x = un.uniform(3, 0.3, unit="degC", label="x", dof=7, group="g", kind="systematic")
    un.save({"x": x}, tmp_path / "a.json")
    un.save([x.to("K") * np.array([1, 2])], tmp_path / "b.json")
    code = """if True:
        import uncnum as un
        x, (y,) = un.load("a.json")["x"], un.load("b.json")
        row, = un.budget(x).rows
        print((y[1] - 2 * x.to("K")).m.u, repr(x.m.u), row.label, row.dof, row.distribution)
        print(row.value.units, *(un.budget(x, by=by).rows[0].label for by in ("kind", "group")))
    """
    wanted = ["0.0", repr(x.m.u), "x", "7.0", "uniform", "degree_Celsius", "systematic", "g"]
    assert run_python(code, tmp_path).split() == wanted


def test_the_same_id_with_other_contents_is_an_error(x):
    with pytest.raises(ValueError, match="differs in its u"):
        un.loads(un.dumps(x).replace("0.2", "0.3"))


def test_a_structured_jacobian_stays_small():
    a = UArray(np.arange(50000.0), 0.1)
    for y in (a - a.mean(), a.cumsum()):
        for write, read in ((un.dumps, un.loads), (pickle.dumps, pickle.loads)):
            stored = write(y)
            assert len(stored) < 80 * a.size
            np.testing.assert_array_equal(read(stored).u, y.u)


def test_other_registries():
    own = pint.UnitRegistry()
    own.define("smoot = 67 inch")
    q = un.normal(own.Quantity(2, "smoot"), 0.1)
    assert (un.loads(un.dumps(q), registry=own) - q).m.u == 0
    with pytest.raises(ValueError, match="registry="):
        un.loads(un.dumps(q))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le"])
def test_a_file_saved_again_by_an_editor(tmp_path, encoding):
    x = UValue(3, 0.2, label="Δp")
    text = json.dumps(json.loads(un.dumps(x)), indent=1, ensure_ascii=False).replace("\n", "\r\n")
    (tmp_path / "a.json").write_bytes(text.encode(encoding))
    assert un.load(tmp_path / "a.json") == x


def test_a_failed_save_leaves_the_earlier_file(tmp_path, monkeypatch):
    path = tmp_path / "a.json"
    un.save(1, path)
    with pytest.raises(TypeError, match="set"):
        un.save([2, set()], path)
    kill = "import os, uncnum; os.fsync = lambda _: os._exit(9); uncnum.save(2, 'a.json')"

    def full_disk(_):
        raise OSError("no space")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="no space"):
        patch.setattr(os, "fsync", full_disk)
        un.save(2, path)
    assert os.listdir(tmp_path) == ["a.json"]
    assert subprocess.run([sys.executable, "-c", kill], cwd=tmp_path).returncode == 9
    assert un.load(path) == 1


def archive(data, version=1):
    return f'{{"format": "uncnum", "version": {version}, "sources": [], "data": {data}}}'


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (archive(1)[:-3], "truncated"),
        (archive(1, version=99), "upgrade"),
        ("[1]", "not an uncnum archive"),
        (archive("[" * 10**5), "too deeply"),
        (archive("[" * 200 + "]" * 200), "too deeply"),
        (archive("NaN"), "not JSON"),
        (archive('{"a": 1, "a": 2}'), "twice"),
        (archive('{"$": "os.system"}'), "unknown"),
        (
            archive('{"$": "ndarray", "dtype": "object", "shape": [1], "base64": "AAAAAAAAAAA="}'),
            "dtype",
        ),
        (
            archive('{"$": "ndarray", "dtype": "float64", "shape": [1000000000], "items": [1]}'),
            "shape",
        ),
        (archive('{"$": "Quantity", "magnitude": 1, "unit": {"9**9**9**9": 1}}'), "does not know"),
    ],
    ids=lambda x: x[-20:],
)
def test_bad_archives_are_refused(text, cause):
    def refuse():
        with pytest.raises(ValueError, match=cause):
            un.loads(text)

    un.normal(1, 1, unit="m")  # pint's own start-up does not count
    assert peak_bytes(refuse) < 10**7


def test_data_that_contain_themselves():
    loop = []
    loop.append(loop)
    with pytest.raises(ValueError, match="contain themselves"):
        un.dumps(loop)


def places(node):
    for key, child in node.items() if isinstance(node, dict) else enumerate(node):
        yield node, key
        if isinstance(child, dict | list) and not (key == "items" and len(child) > 4):
            yield from places(child)


TEXT = un.dumps(rich())
ODD = [
    None,
    True,
    -1,
    0,
    1,
    2,
    10**12,
    10**400,
    0.5,
    "",
    "nan",
    [],
    [0],
    [[1.0]],
    {},
    {"$": "source", "index": 0},
]


@settings(max_examples=1000)
@given(st.integers(0, 10**4), st.sampled_from([*ODD, "delete", "swap"]), st.integers(0, 10**4))
def test_a_damaged_archive_loads_or_raises_value_error(n, change, m):
    tree = json.loads(TEXT)
    spots = list(places(tree))
    (node, key), (other, other_key) = spots[n % len(spots)], spots[m % len(spots)]
    if change == "delete":
        del node[key]
    else:
        node[key] = json.loads(json.dumps(other[other_key])) if change == "swap" else change
    loaded = None
    with contextlib.suppress(ValueError):
        loaded = un.loads(json.dumps(tree))
    assert isinstance(repr(loaded), str)  # whatever loads can be worked with


@pytest.mark.parametrize(
    "read",
    [lambda: un.load(DATA / "v1.json"), lambda: pickle.loads((DATA / "v1.pickle").read_bytes())],
)
def test_version_1_still_opens(read):
    """The files hold the inputs and formulas that are named here. They are never written again."""
    stored = read()
    x, a = stored["x = uniform(3, 0.3 m), dof 8"], stored["a = 1..100 ± 0.1"]
    check(x, 3, 0.3 / 3**0.5, "m")
    assert un.dof(x) == pytest.approx(8) and un.worst_case(x).m == pytest.approx(0.3)
    check(stored["a - a.mean()"], np.arange(100) - 49.5, 0.1 * 0.99**0.5)
    assert (stored["a.cumsum()"] - a.cumsum()).u.max() < 1e-14
    assert (stored["x * a.sum()"] - x * a.sum()).m.u < 1e-12
    p, q = stored["p, q = 1 ± 1, 2 ± 2, r 0.25"]
    check(p + q, 3, 6**0.5)
    check(stored["1e-200 ± 1e-201"], 1e-200, 1e-201)
    assert stored["plain"] == {1: (None, "µ", math.inf)}
    check(stored["read by a meter, zero 1 at 95 %"], 5, "0.510213")


def test_version_1_pickles_of_instruments_and_columns_still_open():
    meter, reading, column = pickle.loads((DATA / "v1-objects.pickle").read_bytes())
    check(meter.read(7) - reading, 2, 0)
    check(column.uarray.sum(), 6, 0.5)


@pytest.mark.parametrize(
    "read",
    [lambda: un.load(DATA / "v3.json"), lambda: pickle.loads((DATA / "v3.pickle").read_bytes())],
)
def test_version_3_still_opens(read):
    """The files hold the inputs and formulas that are named here. They are never written again."""
    stored = read()
    a, counts = stored["a = 1..300 ± 0.1"], np.arange(1, 301)
    check(stored["a.cumsum()"], counts.cumsum(), 0.1 * counts**0.5)
    check(stored["a - a.mean()"], counts - 150.5, 0.1 * (299 / 300) ** 0.5)
    check(stored["convolve(a, 30 ones, valid)"], 30 * (counts[:271] + 14.5), 0.1 * 30**0.5)
    check(stored["a as 3 × 100 @ 100 × 90 ones"][2, 7], 25050, 1)
    check(stored["rfft(a)"].imag[75], 150, 0.1 * 150**0.5)
    check(stored["ewm(a, alpha=0.5).sum()"][-1], 598, 0.1 / 0.75**0.5)
    assert (stored["a.cumsum()"][-1] - a.sum()).u < 1e-13
    z = stored["3 + 4j ± (0.1, 0.2)"]
    check(abs(z), 5, math.hypot(0.06, 0.16))
    assert un.worst_case(stored["trapezoidal(10, 2, 1)"]) == pytest.approx(2)
    check(stored["trapezoidal(10, 2, 1)"], 10, (5 / 6) ** 0.5)
    drawn = un.monte_carlo(lambda x: x, stored["lognormal(2, 1)"], seed=1, trials=10**5).samples
    assert np.median(drawn) == pytest.approx(2 / 1.25**0.5, rel=0.01)


def test_version_3_tables_and_instruments_still_open():
    stored = un.load(DATA / "v3.json")
    frame = stored["a[:2] in m and 5, 6, at noon and 13:00 UTC"]
    assert [str(time) for time in frame.index] == [f"2025-01-01 {h}:00:00+00:00" for h in (12, 13)]
    assert frame["n"].tolist() == [5, 6]
    check(un.asarray(frame["x"]).m_as("m") - stored["a = 1..300 ± 0.1"][:2], [0, 0], 0)
    stored = pickle.loads((DATA / "v3.pickle").read_bytes())
    meter, reading = stored["a meter within 1 % + 0.1, and its reading of 10"]
    check(meter.read(20) - reading, 10, 0.1 / 3**0.5)
