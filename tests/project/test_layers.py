"""Imports point down the list of layers in docs/design.md, and close no cycle."""

import ast
import graphlib
import importlib.util
import re

from helpers import ROOT

PACKAGE = ROOT / "uncnum"
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}
MOST_FILES = 14


def layers_from_the_top():
    text = (ROOT / "docs" / "design.md").read_text("utf-8").partition("## Layers")[2]
    table = re.findall(r"^\| (`.*?) \|", text.partition("\n## ")[0], re.MULTILINE)
    return re.findall(r"`(\w+)(?:/|\.py)`", " ".join(table))


def run_time_imports(node):
    """Those inside functions count too."""
    if isinstance(node, ast.Import | ast.ImportFrom):
        yield node
    elif isinstance(node, ast.If) and ast.unparse(node.test).endswith("TYPE_CHECKING"):
        yield from run_time_imports(ast.Module(node.orelse, []))
    else:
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
    order = layers_from_the_top()
    assert sorted(order) == sorted({name.split(".")[1] for name in MODULES if "." in name})
    for module in MODULES.keys() - {"uncnum"}:
        for target in IMPORTS[module] & MODULES.keys() - {"uncnum"}:
            ours, theirs = (order.index(name.split(".")[1]) for name in (module, target))
            assert ours <= theirs, (module, target)


def test_imports_close_no_cycle():
    assert set(graphlib.TopologicalSorter(IMPORTS).static_order()) >= MODULES.keys()


def test_only_these_files_import_our_modules_by_name():
    by_name = {name for name, path in MODULES.items() if "import_module" in path.read_text("utf-8")}
    assert by_name == {"uncnum", "uncnum.lazy", "uncnum.extras", "uncnum.storage.pickles"}


def test_no_folder_is_crowded():
    for path in PACKAGE.rglob("__init__.py"):
        files = [*path.parent.glob("*.py"), *path.parent.glob("*.pyx")]
        assert len(files) <= MOST_FILES, path.parent


def test_only_units_knows_pint():
    for module, targets in IMPORTS.items():
        if any(target.partition(".")[0] == "pint" for target in targets):
            assert module.startswith("uncnum.units")


def test_each_package_names_a_file_to_read_first():
    for path in PACKAGE.glob("*/**/__init__.py"):
        first = re.search(r"Read `(\S+)` first", ast.get_docstring(ast.parse(path.read_bytes())))
        assert (path.parent / first[1]).exists()
