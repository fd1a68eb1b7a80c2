"""How many documented calls of other people's packages propagate through `un.wrap`.

Run it with the names of installed packages, by default fluids and ht. Each doctest that calls a
function or a class with literal arguments is made again with 0.1 % on every float, and is judged
against differences on floats.
"""

import ast
import contextlib
import doctest
import importlib
import pkgutil
import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

import uncnum as un

SHARE = 1e-3
AGREES = 0.01  # of u
STEPS = (1e-6, 1e-5, 1e-4, 1e-3)  # of each value


class Call(NamedTuple):
    module: ModuleType
    source: str
    tree: ast.expr


def documented_calls(package: str) -> Iterator[Call]:
    top, seen = importlib.import_module(package), set()
    for info in pkgutil.iter_modules(getattr(top, "__path__", []), f"{package}."):
        try:
            module = importlib.import_module(info.name)
            tests = doctest.DocTestFinder().find(module)
        except Exception:  # it needs an optional package
            continue
        for source in (example.source.strip() for test in tests for example in test.examples):
            try:
                tree = ast.parse(source, mode="eval").body
            except SyntaxError:
                continue
            has_float = any(type(getattr(node, "value", 0)) is float for node in ast.walk(tree))
            if has_float and source not in seen:
                seen.add(source)
                yield Call(module, source, tree)


def run(node: ast.expr, module: Any, number: Callable[[float], Any]) -> Any:
    """Calls, attributes and literals, with `number` applied to each float. Nothing else is run."""

    def of(part: ast.expr) -> Any:
        return run(part, module, number)

    match node:
        case ast.Call(func, args, keywords):
            return of(func)(*map(of, args), **{str(k.arg): of(k.value) for k in keywords})
        case ast.Name(name):
            return getattr(module, name)
        case ast.Attribute(owner, name):
            return getattr(of(owner), name)
        case ast.Subscript(owner, ast.Constant(key)):
            return of(owner)[key]
        case ast.List(items) | ast.Tuple(items):
            return (list if isinstance(node, ast.List) else tuple)(map(of, items))
    value = ast.literal_eval(node)
    return number(value) if type(value) is float else value


def numbers_in(result: Any) -> list[Any]:
    if isinstance(result, dict | list | tuple) or np.ndim(result):
        items = result.values() if isinstance(result, dict) else result
        return [x for item in items for x in numbers_in(item)]
    return [result] if isinstance(result, float | int | un.UValue) else []


def on_floats(call: Call, moved: int = -1, step: float = 0.0) -> tuple[Any, int]:
    met: list[float] = []

    def number(x: float) -> float:
        met.append(x)
        return x * (1 + step * (len(met) - 1 == moved))

    return np.array(numbers_in(run(call.tree, call.module, number)), float), len(met)


def expected(call: Call, count: int, step: float) -> Any:
    changes = [on_floats(call, k, step)[0] - on_floats(call, k, -step)[0] for k in range(count)]
    return np.linalg.norm(changes, axis=0) * SHARE / (2 * step)


def judge(call: Call) -> tuple[str, str] | None:
    """None unless it is a call on floats that gives numbers, and can be differenced."""
    try:
        value, count = on_floats(call)
        wanted = [expected(call, count, step) for step in STEPS] if count and value.size else []
    except Exception:
        return None
    if not wanted or not np.isfinite(wanted).all():
        return None
    if np.any(wanted[0] > 5 * wanted[1] + 1e-9 * np.abs(value).max()):
        return None  # it jumps at the very point, and has no slope there
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = numbers_in(
                run(call.tree, un.wrap(call.module), lambda x: un.normal(x, rel=SHARE))
            )
        except Exception as error:
            return "refused", f"{type(error).__name__}: {error}"[:90]
    wanted = [np.where([isinstance(x, int) for x in result], 0.0, x) for x in wanted]
    u = np.array([un.uncertainty(x) for x in result])
    said = [str(w.message) for w in caught if issubclass(w.category, un.UncertaintyWarning)]
    if any(np.allclose(u, x, rtol=AGREES, atol=1e-9 * np.abs(value).max()) for x in wanted):
        return ("right, with a warning", said[0][:90]) if said else ("right", "")
    figures = f"u = {u[:3]}, and by differences {[x[:3].tolist() for x in wanted]}"
    return "warned" if said else "silent", figures


def survey(package: str) -> None:
    verdicts: Counter[str] = Counter()
    for call in documented_calls(package):
        if found := judge(call):
            verdicts[found[0]] += 1
            if found[0] != "right":
                print(f"  {found[0]}: {call.source[:100]}\n    {found[1]}")
    share = (verdicts["right"] + verdicts["right, with a warning"]) / max(verdicts.total(), 1)
    print(f"{package}: {share:.1%} right of {verdicts.total()} calls; {dict(verdicts)}")


def main() -> None:
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # some write files
        for package in sys.argv[1:] or ["fluids", "ht"]:
            survey(package)


if __name__ == "__main__":
    main()
