"""Whatever a release pickled opens, and new pickles do not say where a class lives."""

import copy
import copyreg
import dataclasses
import pickle
import pickletools

import numpy as np
import pytest
import stored_objects
from helpers import ROOT, run_python
from stored_objects import X, Y

import uncnum as un
from uncnum import pickling

FIXTURES = {
    path.stem.removeprefix("objects-"): path
    for path in sorted((ROOT / "tests" / "data").glob("objects-*.pickle"))
}
NOT_PRINTED_BY_VALUE = {"windows", "public names", "proportion"}  # the last has gained a field


def opened(release, protocol=5):
    fixture = pickle.loads(FIXTURES[release].read_bytes())
    return pickle.loads(fixture["by protocol"][protocol]), fixture["printed"]


def words(text):
    return text.split()


def our_modules_in(stored):
    named = {arg.split()[0] for op, arg, _ in pickletools.genops(stored) if op.name == "GLOBAL"}
    return {name for name in named if name.startswith("uncnum")}


@pytest.mark.parametrize("protocol", [0, 2, 5])
@pytest.mark.parametrize("release", FIXTURES)
def test_each_object_prints_as_it_did(release, protocol):
    objects, printed = opened(release, protocol)
    again = pickle.loads(pickle.dumps(objects))
    for name in objects.keys() - NOT_PRINTED_BY_VALUE:
        assert words(repr(objects[name])) == words(printed[name]), name
        assert repr(again[name]) == repr(objects[name]), name
        if hasattr(objects[name], "_repr_html_"):
            assert "<table" in objects[name]._repr_html_()
    assert objects["proportion"] == again["proportion"] == un.of_span(0.02)
    assert all(x is getattr(un, name) for name, x in objects["public names"].items())


@pytest.mark.parametrize("release", FIXTURES)
def test_a_stored_fit_predicts(release, Q):
    objects, _ = opened(release)
    (slope, height), unscaled = np.polyfit(X, Y, 1, cov="unscaled")
    sd = np.sqrt(np.sum((Y - height - slope * X) ** 2) / 3)
    u = np.sqrt([3, 1] @ unscaled @ [3, 1])
    for name, x, scale in [
        ("line", 3, sd),
        ("curve", 3, sd),
        ("line far from zero", 1e6 + 3, sd),
        ("line of uncertain points", 3, 0.1),
    ]:
        y = objects[name].predict(x)
        assert (y.value, y.u) == pytest.approx((height + 3 * slope, scale * u), rel=1e-6)
    for name in ("line with units", "curve with units"):
        y = objects[name].predict(Q(3000, "ms")).m_as("m")
        assert (y.value, y.u) == pytest.approx((height + 3 * slope, sd * u), rel=1e-6)
    line = objects["line"]
    assert (line.predict(0) - line.intercept).u == pytest.approx(0, abs=1e-15)
    assert dataclasses.asdict(line)["dof"] == 3


def test_a_stored_fit_inverts_or_says_why_not():
    slope, height = np.polyfit(X, Y, 1)
    assert opened("0.2.0")[0]["line"].invert(5.0).value == pytest.approx((5 - height) / slope)
    assert opened("0.2.0")[0]["line with weights"].predict(1.0, of="reading").u > 0
    first = opened("0.1.0")[0]["line"]
    for call in (lambda: first.invert(5.0), lambda: first.predict(1.0, of="reading")):
        with pytest.raises(ValueError, match="fit the data again"):
            call()


@pytest.mark.parametrize("protocol", [0, 5])
@pytest.mark.parametrize("release", FIXTURES)
def test_stored_results_still_work(release, protocol):
    objects, _ = opened(release, protocol)
    run = objects["monte carlo"]
    assert run.interval(0.9) == pytest.approx(np.quantile(run.samples, [0.05, 0.95]), abs=0.02)
    assert run.validate(1).d_low == objects["validation"].d_low
    budget = objects["budget"]
    assert (budget.result - objects["a"] * objects["b"]).u == 0
    assert [row.share for row in budget.rows] == pytest.approx([0.64, 0.36])
    assert budget.to_csv().startswith("label,value,u")
    stages = objects["instrument"].stages(50.0)
    assert (stages.zero_order, stages.instrument) == pytest.approx((0.1, 0.5))


def test_a_stored_certificate_exports_and_stored_windows_roll():
    objects, _ = opened("0.2.0")
    assert objects["certificate"].to_markdown().startswith("# Plate")
    assert objects["windows"].sum()[1].u == pytest.approx(0.1 * np.sqrt(2))


def test_a_stored_fit_opens_in_a_fresh_process(tmp_path):
    code = (
        f"import pickle, sys; sys.path.append({str(ROOT / 'tests' / 'storage')!r})\n"
        f"stored = pickle.load(open({str(FIXTURES['0.1.0'])!r}, 'rb'))['by protocol'][2]\n"
        "print(pickle.loads(stored)['line'].dof)"
    )
    assert run_python(code, tmp_path).strip() == "3"


@pytest.mark.filterwarnings("ignore:the points scatter")
@pytest.mark.parametrize("name", sorted(stored_objects.makers().keys() - {"public names"}))
def test_a_new_pickle_names_no_file(name, monkeypatch):
    made = stored_objects.makers()[name]()
    # Once dask is imported, tblib pickles every exception by its module, whose path is kept.
    if type(made) in copyreg.dispatch_table and isinstance(made, Exception):
        assert pickling.is_released(type(made).__module__)
        monkeypatch.delitem(copyreg.dispatch_table, type(made))
    stored = pickle.dumps(made, protocol=2)
    assert our_modules_in(stored) <= {"uncnum.core.state", "uncnum.array.state"}
    if name not in NOT_PRINTED_BY_VALUE:
        for again in (pickle.loads(stored), copy.copy(made), copy.deepcopy(made)):
            assert (type(again), repr(again)) == (type(made), repr(made))


def test_the_path_of_each_public_name_is_kept():
    """A pickle of a function, or of a partial, names its module."""
    functions = [getattr(un, name) for name in un.__all__ if callable(getattr(un, name))]
    assert [f.__module__ for f in functions if not pickling.is_released(f.__module__)] == []


class Meter(un.Instrument):
    __slots__ = ("room",)


def test_a_users_subclass_keeps_its_class_and_its_fields():
    meter = Meter("meter", resolution=0.2)
    meter.room, meter.owner = 12, "lab"
    again = pickle.loads(pickle.dumps(meter))
    assert (type(again), again.room, again.owner) == (Meter, 12, "lab")


def test_a_name_from_a_later_release_asks_for_an_upgrade():
    stored = pickle.dumps(un.of_span(0.02), protocol=0).replace(b"Proportion", b"Unheard")
    with pytest.raises(AttributeError, match="upgrade uncnum"):
        pickle.loads(stored)
