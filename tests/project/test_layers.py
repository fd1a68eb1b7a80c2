"""Imports point down the list of rooms in docs/design.md, and close no circle."""

import ast
import graphlib
import importlib.util
import pickle
import pickletools
import re

import pandas as pd
from helpers import ROOT

import uncnum as un
import uncnum.pandas

PACKAGE = ROOT / "uncnum"
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}
FORWARDING = {"uncnum.core.state", "uncnum.array.state"}


def rooms_from_the_top():
    text = (ROOT / "docs" / "design.md").read_text("utf-8").partition("## Layers")[2]
    table = re.findall(r"^\| (`.*?) \|", text.partition("\n## ")[0], re.MULTILINE)
    return re.findall(r"`(\w+)(?:/|\.py)`", " ".join(table))


def run_time_imports(node):
    """A pickle hook reaches up to storage/, and only when it is called."""
    if isinstance(node, ast.Import | ast.ImportFrom):
        yield node
    elif isinstance(node, ast.If) and ast.unparse(node.test).endswith("TYPE_CHECKING"):
        yield from run_time_imports(ast.Module(node.orelse, []))
    elif getattr(node, "name", "") != "__reduce__":
        for child in ast.iter_child_nodes(node):
            yield from run_time_imports(child)


def imported_by(module):
    path = MODULES[module]
    package = module if path.name == "__init__.py" else module.rpartition(".")[0]
    for node in run_time_imports(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
            continue
        base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
        for alias in node.names:
            yield f"{base}.{alias.name}" if f"{base}.{alias.name}" in MODULES else base


IMPORTS = {module: set(imported_by(module)) for module in MODULES}


def test_imports_point_down():
    order = rooms_from_the_top()
    assert sorted(order) == sorted({name.split(".")[1] for name in MODULES if "." in name})
    for module in MODULES.keys() - FORWARDING - {"uncnum"}:
        for target in IMPORTS[module] & MODULES.keys():
            ours, theirs = (order.index(name.split(".")[1]) for name in (module, target))
            assert ours <= theirs, (module, target)


def test_imports_close_no_circle():
    assert set(graphlib.TopologicalSorter(IMPORTS).static_order()) >= MODULES.keys()
    assert not FORWARDING & set().union(*IMPORTS.values())


def test_only_units_knows_pint():
    for module, targets in IMPORTS.items():
        if any(target.partition(".")[0] == "pint" for target in targets):
            assert module.startswith("uncnum.units")


def test_each_room_names_a_file_to_read_first():
    for path in PACKAGE.glob("*/__init__.py"):
        first = re.search(r"Read `(\S+)` first", ast.get_docstring(ast.parse(path.read_bytes())))
        assert (path.parent / first[1]).exists()


def test_pickles_name_only_the_released_paths():
    a = un.UArray([1.0, 2.0, 4.0] * 10, 0.1)
    meter = un.Instrument("meter", systematic={"zero": 1})
    stored = pickle.dumps([a.mean(), meter, pd.Series(uncnum.pandas.column(a))], protocol=2)
    named = {arg.split()[0] for op, arg, _ in pickletools.genops(stored) if op.name == "GLOBAL"}
    assert {name for name in named if name.startswith("uncnum")} == FORWARDING | {
        "uncnum.measurement.instrument",
        "uncnum.pandas.extension",
    }
