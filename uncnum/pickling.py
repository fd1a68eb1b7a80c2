"""Keeps pickles independent of where a class or a function lives.

A pickle names a module and something in it. Ours name `STABLE_PATH`, and give each class by its
stored name. That path, and those that released pickles name, are served here without a file.
`storage/pickles.py` knows where each name lives today.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import TypeVar

from . import lazy

_Class = TypeVar("_Class", bound=type)
_Function = TypeVar("_Function", bound=Callable[..., object])

STABLE_PATH = "uncnum.core.state"
# By package, each module that a released pickle can name. A module that is still there is
# imported as usual. Nothing is ever taken out of this table.
RELEASED_PATHS = {
    "uncnum": "models operands",
    "uncnum.array": "state uarray",
    "uncnum.comparisons": "anova consensus",
    "uncnum.complexes": "scalar",
    "uncnum.core": "doubt sparse state value",
    "uncnum.derivatives": "model perturbation root",
    "uncnum.documents": "budget certificate",
    "uncnum.fitting": "curves fits fitted linear mean points",
    "uncnum.interop": "warnings",
    "uncnum.jacobian": "sparse",
    "uncnum.measurement": "budget correlated counts coverage distributions inputs instrument "
    "notation parse results samples times",
    "uncnum.models": "check compare curves fits model monte_carlo nesting root stepping weights "
    "wrap",
    "uncnum.pandas": "columns extension windows",
    "uncnum.report": "allocation budget certificate conformity coverage formatting results",
    "uncnum.scalar": "value",
    "uncnum.simulation": "check compare monte_carlo",
    "uncnum.storage": "archive files",
    "uncnum.text": "document table",
    "uncnum.wrapping": "wrap",
}


def is_released(path: str) -> bool:
    package, _, module = path.rpartition(".")
    return module in RELEASED_PATHS.get(package, "").split()


class _ReleasedPaths:
    """The finder and loader of modules that have moved. It is asked last."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if not is_released(name):
            return None
        return ModuleSpec(name, self, is_package=name in RELEASED_PATHS)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        def attribute(name: str) -> object:
            if name.startswith("__"):
                raise AttributeError(name)
            return lazy.pickles.find(name, module.__name__)

        vars(module)["__getattr__"] = attribute


sys.meta_path.append(_ReleasedPaths())


def pickled_from(path: str = STABLE_PATH) -> Callable[[_Function], _Function]:
    """For a function that pickles name."""

    def rename(function: _Function) -> _Function:
        function.__module__ = path
        return function

    return rename


def _reduce(self: object, protocol: int) -> object:
    return lazy.pickles.reduce_object(self, protocol)


def _set_state(self: object, state: object) -> None:
    lazy.pickles.set_state(self, state)


def stored(cls: _Class) -> _Class:
    """Instances of this class and its subclasses are pickled by their stored names."""
    cls.__reduce_ex__ = _reduce  # type: ignore[method-assign, assignment]
    if not issubclass(cls, tuple | BaseException):
        cls.__setstate__ = _set_state  # type: ignore[attr-defined]
    return cls
