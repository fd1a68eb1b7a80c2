"""The manual, the docstrings and the examples say what the code does."""

import doctest
import re
import runpy
import sys

import numpy as np
import pytest
from helpers import ROOT
from matplotlib import pyplot

import uncnum as un
import uncnum.pandas
import uncnum.plot
from uncnum.array import dispatch
from uncnum.core.rules import RULES
from uncnum.routines import ufuncs

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PUBLIC = [(module, name) for module in (un, uncnum.pandas, uncnum.plot) for name in module.__all__]


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


def passes(text, name, names):
    test = doctest.DocTestParser().get_doctest(text, names, name, None, 0)
    return not doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(test).failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page):
    text = page.read_text("utf-8")
    # A picture ends its figure, as in examples/figures.py.
    code = re.sub(r"!\[.*\]\(images/.*", "```pycon\n>>> pyplot.close()\n```", text)
    blocks = re.findall(r"```pycon\n(.*?)```", code, re.DOTALL)
    assert passes("\n".join(blocks), page.name, {"pyplot": pyplot})
    for target in re.findall(r"\]\((?!https:)([^)#]+)", text):
        assert (page.parent / target).exists()


@pytest.mark.parametrize(("module", "name"), PUBLIC, ids=lambda x: getattr(x, "__name__", x))
def test_a_public_name_has_an_example_and_a_reference_entry(module, name):
    doc = getattr(module, name).__doc__
    assert ">>>" in doc and passes(doc, name, {"un": un})
    assert re.search(rf"[`.]{name}[(`]", (ROOT / "docs" / "api.md").read_text("utf-8"))


def test_the_list_of_numpy_functions_is_the_dispatch_table():
    text = (ROOT / "docs" / "arrays.md").read_text("utf-8").partition("## What is supported")[2]
    listed = set(re.findall(r"`(\w+)`", "".join(re.findall(r"^\|.*", text, re.MULTILINE))))
    functions = [*dispatch.FUNCTIONS, *ufuncs.BY_VALUE, *ufuncs.COMPOSED]
    newer = {"matvec", "vecmat", "unstack", "cumulative_sum", "cumulative_prod"} - set(dir(np))
    assert listed - newer == {function.__name__ for function in functions} | RULES.keys()


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("density", "(103.1 ± 3.5) lb/ft³"),
        ("head_loss", "(18.7 ± 4.1) in"),
        ("shaft_power", "(3.017 ± 0.032) hp"),
        ("gas_density", "(0.0735 ± 0.0027) lb/ft³ (95 %)"),
        ("figures", "spectrum.png"),
    ],
)
def test_example(name, line, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", [name])
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
    assert line in capsys.readouterr().out
