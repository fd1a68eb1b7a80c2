"""The one way to take a Python object apart and to put it together again, as in JAX's pytrees.

`flatten` gives a node's state: its children, and a digest of whatever else it holds. The node's
rule makes a `new` one like it, and can `fill` that, or the node itself, with a state. None of this
runs the user's own `__setattr__`, `__init__` or `__copy__`.
"""

from __future__ import annotations

import array
import ast
import copy
import csv
import enum
import functools
import gc
import io
import itertools
import operator
import pickle
import random
import sys
import threading
import types
from collections import OrderedDict, defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..array.uarray import UArray
from ..derivatives.quiet import Quietly
from ..interop.containers import kind_of, kind_of_class
from ..operands import complex_parts, holds_uncertain, strip

if TYPE_CHECKING:
    from _csv import Writer

Copier = Callable[[Any], Any]  # from a node to the one that takes its place

ATOMS = frozenset([float, int, str, bytes, bool, complex, type(None), np.float64, np.int64])
LARGEST_WATCHED = 2 * 10**8  # bytes of an array; each run compares it with a copy
# What shows the changes to a database's connection, a queue and a hash.
_GAUGES = ("total_changes", "qsize", "hexdigest")

# Their code keeps none of a user's numbers, and is long to walk. Their objects are still opened.
_TRUSTED = sys.stdlib_module_names | frozenset(
    "uncnum numpy scipy pandas xarray astropy sklearn numba jax torch".split()  # noqa: SIM905
)
# Their objects are services of the process, and no part of a calculation.
_SERVICES = frozenset(
    """uncnum logging threading _thread multiprocessing concurrent asyncio weakref typing re pathlib
    _pytest IPython ipykernel tqdm matplotlib pint sympy numba""".split()  # noqa: SIM905
)
_VALUES = (np.generic, np.dtype, enum.Enum, range, slice, frozenset, str, int, float, complex)
_HEAP_TYPE = 1 << 9  # the flag of a type that is made at run time
_METHODS = (types.FunctionType, staticmethod, classmethod)


class State(NamedTuple):
    """The children are the attributes in `names`, and then a container's items."""

    names: Sequence[Any] = ()
    children: Sequence[object] = ()
    digest: object = None
    saved: Any = None  # a copy of what the digest sums up

    @property
    def items(self) -> Sequence[object]:
        return self.children[len(self.names) :]

    def matches(self, other: State) -> bool:
        """By identity, so that storing an equal float is a change."""
        if self.digest != other.digest or len(self.children) != len(other.children):
            return False
        return self.saved is not None or all(map(operator.is_, self.children, other.children))

    def mapped(self, change: Copier) -> State:
        return self._replace(children=[x if type(x) in ATOMS else change(x) for x in self.children])


class Unreadable(NamedTuple):
    """The digest of a C object that cannot be pickled."""

    gauge: object


class Rule(NamedTuple):
    """Without `new` a node cannot be copied. Without `fill`, `new` has to make it whole."""

    flatten: Callable[[Any], State]
    new: Callable[[Any, State, Copier], object] | None = None
    fill: Callable[[Any, State], object] | None = None


class Global:
    """A module's variable, as a cell is a closure's."""

    __slots__ = ("name", "namespace")

    def __init__(self, namespace: dict[str, object], name: str) -> None:
        self.namespace, self.name = namespace, name


def package_of(module: object) -> str:
    return str(module).partition(".")[0]


def is_trusted(module: object) -> bool:
    """By its name, so that it makes no difference where a package is installed."""
    return package_of(module) in _TRUSTED or package_of(module) in _SERVICES


def flatten(node: object) -> State:
    rule = rule_for(node)
    return rule.flatten(node) if rule else State()


def rule_for(node: object) -> Rule | None:
    """None for what has no state."""
    if isinstance(node, type):
        return None if is_trusted(node.__module__) else _CLASS
    if isinstance(node, np.ndarray):
        return _OBJECT_ARRAY if node.dtype == object else _VIEW if _is_view(node) else _ARRAY
    cls: type = type(node)
    return _rule_for_class(cls)


@functools.lru_cache(maxsize=1024)
def _rule_for_class(cls: type) -> Rule | None:
    if (kind := kind_of_class(cls)) in ("series", "frame", "quantity", "index"):
        return None if kind == "index" else _TABLE
    if cls is Global:
        return _GLOBAL
    if issubclass(cls, threading.local):
        return _made_of(None, "__dict__")
    if issubclass(cls, UArray):
        return _TABLE
    if cls in ATOMS or issubclass(cls, _VALUES) or package_of(cls.__module__) in _SERVICES:
        return None
    if issubclass(cls, np.random.BitGenerator | np.random.RandomState | random.Random):
        return None if issubclass(cls, random.SystemRandom) else RANDOM
    if issubclass(cls, io.IOBase) and not issubclass(cls, io.StringIO | io.BytesIO):
        return FILE
    base = next(filter(_is_built_in, cls.__mro__))
    base = next((x for x in (OrderedDict, defaultdict) if issubclass(cls, x)), base)
    if base in _RULES:
        return _RULES[base]
    if base in _REFILLS:
        return _instance_rule(cls, base)
    # The types of compiled functions have names such as ufunc, fortran and nb_bound_method.
    return _CALLABLE if "__call__" in dir(base) and base.__name__.islower() else _EXTENSION


def _is_built_in(cls: type) -> bool:
    """A class statement adds to its base's memory only slots, a dict and weak references."""
    own = vars(cls)
    if not cls.__flags__ & _HEAP_TYPE or isinstance(own.get("__new__"), types.BuiltinFunctionType):
        return True
    slots = sum(type(x) is types.MemberDescriptorType for x in own.values())
    added = (cls.__basicsize__ - (cls.__base__ or object).__basicsize__) // tuple.__itemsize__
    return added > slots + 2 or not ("__slots__" in own or cls.__dictoffset__)


def _items_of(base: Any, node: object) -> Iterable[object]:
    if issubclass(base, dict):
        return (*base.keys(node), *base.values(node))
    return base.__iter__(node) if hasattr(base, "__iter__") else ()


def _refill_dict(base: Any, node: object, items: Sequence[object]) -> None:
    keys, values = items[: len(items) // 2], items[len(items) // 2 :]
    if len(keys) != base.__len__(node) or not all(map(operator.is_, base.keys(node), keys)):
        base.clear(node)
    for key, value in zip(keys, values, strict=True):
        base.__setitem__(node, key, value)


_REFILLS: dict[type, Callable[[Any, object, Sequence[object]], object] | None] = {
    **dict.fromkeys([object, types.SimpleNamespace, tuple]),
    **dict.fromkeys([dict, OrderedDict, defaultdict], _refill_dict),
    **dict.fromkeys([list, deque], lambda base, x, items: (base.clear(x), base.extend(x, items))),
    set: lambda base, x, items: (base.clear(x), base.update(x, items)),
}


def _instance_rule(cls: type, base: Any) -> Rule:
    """For a class written in Python, and for the built-in containers that it may extend."""
    owners = [x for x in cls.__mro__ if "__slots__" in vars(x) or x is defaultdict]
    slots = [x for y in owners for x in vars(y).values() if type(x) is types.MemberDescriptorType]
    has_dict, refill = bool(cls.__dictoffset__), _REFILLS[base]

    def attributes(node: object) -> dict[Hashable, object]:
        return object.__getattribute__(node, "__dict__") if has_dict else {}

    def flatten(node: object) -> State:
        held = dict(attributes(node))
        for slot in slots:
            try:  # noqa: SIM105
                held[slot] = slot.__get__(node)
            except AttributeError:
                pass
        if follows_class:
            held["__class__"] = type(node)
        return State(tuple(held), (*held.values(), *_items_of(base, node)))

    def fill(node: object, state: State) -> None:
        held, own = dict(zip(state.names, state.children, strict=False)), attributes(node)
        if (wanted := held.pop("__class__", type(node))) is not type(node):
            object.__setattr__(node, "__class__", wanted)
        for slot in set(slots).intersection(flatten(node).names).difference(held):
            slot.__delete__(node)
        for slot in set(slots).intersection(held):
            slot.__set__(node, held.pop(slot))
        for name in own.keys() - held.keys():
            del own[name]
        own.update(held)
        if refill:
            refill(base, node, state.items)

    def new(node: Any, state: State, of: Copier) -> object:
        if base is tuple:
            state = state.mapped(of)
            made: object = tuple.__new__(cls, state.items)
            fill(made, state)
            return made
        twin = base.__new__(cls)
        if base is deque:
            deque.__init__(twin, (), node.maxlen)
        return twin

    follows_class = not is_trusted(cls.__module__)
    if cls is tuple:
        return Rule(lambda x: State((), x), lambda _, state, of: tuple(state.mapped(of).children))
    if cls is list or cls is dict:
        return Rule(lambda x: State((), tuple(_items_of(base, x))), new, fill)
    # The copy of an object that closes something when it is freed would close it for both.
    return Rule(flatten, None if hasattr(cls, "__del__") else new, None if base is tuple else fill)


def _flatten_class(cls: type) -> State:
    def is_own(name: str, x: object) -> bool:
        is_pythons = name.startswith(("__", "_abc_")) or type(x) is types.MemberDescriptorType
        return isinstance(x, _METHODS) or not is_pythons

    held = {name: x for name, x in vars(cls).items() if is_own(name, x)}
    return State(tuple(held), (*held.values(), *cls.__bases__))


def _fill_class(cls: type, state: State) -> None:
    for name in set(_flatten_class(cls).names).difference(state.names):
        type.__delattr__(cls, name)
    for name, x in zip(state.names, state.children, strict=False):
        if vars(cls).get(name, cls) is not x:
            type.__setattr__(cls, name, x)


def _subclass(cls: type, _: State, of: Copier) -> object:
    bases = (of(base) for base in cls.__bases__ if of(base) is not base)
    return type(cls)(cls.__name__, (cls, *bases), {"__slots__": (), "__module__": cls.__module__})


def _flatten_cell(cell: types.CellType) -> State:
    try:
        return State((), (cell.cell_contents,))
    except ValueError:
        return State()


def _fill_cell(cell: types.CellType, state: State) -> None:
    cell.cell_contents = state.children[0] if state.children else None
    if not state.children:
        del cell.cell_contents


def _fill_global(x: Global, state: State) -> None:
    if state.children:
        x.namespace[x.name] = state.children[0]
    else:
        x.namespace.pop(x.name, None)


def _flatten_function(f: types.FunctionType) -> State:
    cells = zip(f.__code__.co_freevars, f.__closure__ or (), strict=True)
    own = (cell for name, cell in cells if name != "__class__")  # super() needs the true class
    return State((), (f.__defaults__, f.__kwdefaults__, vars(f), *own))


def _new_function(f: types.FunctionType, _: State, of: Copier) -> object:
    cells = tuple(map(of, f.__closure__ or ()))
    twin = types.FunctionType(f.__code__, of(f.__globals__), f.__name__, of(f.__defaults__), cells)
    twin.__kwdefaults__, twin.__dict__ = of(f.__kwdefaults__), of(vars(f))
    return twin


def _made_of(build: Callable[..., object] | None, *fields: str) -> Rule:
    """For a node that never changes, but holds others."""

    def flatten(node: object) -> State:
        return State((), [getattr(node, name, None) for name in fields])

    return Rule(flatten, build and (lambda _, state, of: build(*state.mapped(of).children)))


def _flatten_array(x: np.ndarray) -> State:
    is_watched = x.flags.writeable and x.nbytes <= LARGEST_WATCHED and not isinstance(x, np.memmap)
    mask = np.ma.getmaskarray(x) if hasattr(x, "_mask") else None
    return State(digest=np.asarray(x).tobytes(), saved=copy.copy(mask)) if is_watched else State()


def _is_view(x: np.ndarray) -> bool:
    """Of an array that is not so much larger that it would be slow to watch."""
    base = x.base
    if type(x) is not np.ndarray or type(base) is not np.ndarray or base.base is not None:
        return False
    return base.flags.forc and base.flags.writeable and base.nbytes <= 16 * x.nbytes + 2**16


def _new_view(x: np.ndarray, _: State, of: Copier) -> object:
    offset = x.__array_interface__["data"][0] - np.asarray(x.base).__array_interface__["data"][0]
    return np.ndarray(x.shape, x.dtype, of(x.base).ravel("K"), offset, x.strides)


def _fill_array(x: np.ndarray, state: State) -> None:
    if x.dtype == object:
        x.flat[:] = np.fromiter(state.children, object, x.size)
    elif isinstance(state.digest, bytes) and x.flags.writeable and len(state.digest) == x.nbytes:
        np.asarray(x)[...] = np.frombuffer(state.digest, x.dtype).reshape(x.shape)
    if state.saved is not None and isinstance(x, np.ma.MaskedArray):
        x.mask = state.saved


def is_uncertain_leaf(x: Any) -> bool:
    """A number or an array with an uncertainty, as against a container of some."""
    if kind_of(x) in ("other", "frame") and not isinstance(x, np.ndarray):
        return False
    if kind_of(x) == "series" and x.dtype.name in ("str", "string", "category", "object"):
        return (
            x.dtype == object and not ATOMS.issuperset(map(type, x.values)) and holds_uncertain(x)
        )
    return holds_uncertain(x)


def digest_of(x: Any) -> object:
    """Equal for two numbers, arrays or tables that hold the same."""
    if kind_of(x) == "frame":
        return [(name, digest_of(column)) for name, column in x.items()]
    if is_uncertain_leaf(x):
        parts = [strip(part)[0] for part in complex_parts(x) or [x]]
        return [np.array([y.value, y.u]).tobytes() for y in parts if kind_of(y) == "ours"]
    if getattr(x, "dtype", np.dtype(float)).kind not in "fciubmM":
        return np.shape(x)  # text
    numbers = np.asarray(getattr(x, "magnitude", x) if kind_of(x) == "quantity" else x)
    return numbers.tobytes()


def duplicate(x: Any) -> Any:
    """pandas' own shallow copies share their numbers."""
    return x.copy() if kind_of(x) in ("series", "frame") else copy.copy(x)


def _flatten_table(x: Any) -> State:
    """A frame's children are its uncertain columns, under their positions."""
    columns = enumerate(y for _, y in x.items()) if kind_of(x) == "frame" else ()
    held = {k: y for k, y in columns if is_uncertain_leaf(y)}
    return State(tuple(held), tuple(held.values()), digest_of(x), duplicate(x))


def _fill_table(x: Any, state: State) -> None:
    saved = duplicate(state.saved)
    for position, column in zip(state.names, state.children, strict=True):
        saved.isetitem(position, column)
    if isinstance(x, UArray):
        x[...] = saved
    elif kind_of(x) == "quantity":
        vars(x).update(vars(saved))
    else:
        x.__setstate__(saved.__getstate__())


def _flatten_extension(node: object) -> State:
    """An object of a C type is seen through its pickle, and a generator through its frame."""
    held = dict(getattr(node, "__dict__", ()))
    try:
        with Quietly():  # Python 3.12 warns that itertools will stop pickling
            digest: object = pickle.dumps(node)
    except Exception:  # it cannot be pickled, whatever it raises to say so
        digest = Unreadable(gauge := _gauge_of(node))
        if gauge is None and isinstance(node, Iterator):
            inner = (x for x in gc.get_referents(node) if not isinstance(x, dict))
            digest = [flatten(x).digest if isinstance(x, Iterator) else id(x) for x in inner]
    return State(tuple(held), tuple(held.values()), digest)


def _gauge_of(node: object) -> object:
    try:
        owner = getattr(node, "connection", node)  # of a cursor
        found = next(getattr(owner, name) for name in _GAUGES if hasattr(type(owner), name))
        return found() if callable(found) else found
    except Exception:  # it has none or is closed, whatever it raises to say so
        return None


def _flatten_writer(writer: object) -> State:
    """A csv writer shows its file only to the garbage collector."""
    writes = (x for x in gc.get_referents(writer) if callable(x) and not isinstance(x, type))
    return State((), tuple(writes))


def _new_writer(writer: Writer, state: State, of: Copier) -> object:
    return csv.writer(types.SimpleNamespace(write=of(state.children[0])), writer.dialect)


def _unpickled(node: object, state: State, _: Copier) -> object:
    with Quietly():
        return pickle.loads(state.digest) if isinstance(state.digest, bytes) else node


def _flatten_file(file: io.IOBase) -> State:
    try:
        return State(digest=file.tell())
    except (OSError, ValueError):
        return State()


def _scratch_file(file: io.IOBase, state: State, _: Copier) -> object:
    """What a probe writes is thrown away. A file that is read cannot be copied."""
    if file.closed or file.readable():
        return file
    return io.StringIO() if isinstance(file, io.TextIOBase) else io.BytesIO()


def _flatten_random(x: object) -> State:
    return State(digest=pickle.dumps(saved := x.__getstate__()), saved=saved)


_ARRAY = Rule(_flatten_array, lambda x, *_: x.copy("K"), _fill_array)
_VIEW = Rule(lambda x: _flatten_array(x)._replace(children=(x.base,)), _new_view)
_OBJECT_ARRAY = _ARRAY._replace(flatten=lambda x: State((), tuple(x.flat)))
_TABLE = Rule(_flatten_table, lambda x, *_: duplicate(x), _fill_table)
_CLASS = Rule(_flatten_class, _subclass, _fill_class)
_GLOBAL = Rule(
    lambda x: State((), (x.namespace[x.name],) if x.name in x.namespace else ()),
    lambda x, _, of: Global(of(x.namespace), x.name),
    _fill_global,
)
_CALLABLE = _made_of(None, "__self__")  # a function written in C
_EXTENSION = Rule(_flatten_extension, _unpickled)
_BUFFER = Rule(
    lambda x: State(digest=bytes(x), saved=x[:]),
    lambda x, *_: x[:],
    lambda x, state: operator.setitem(x, slice(None), state.saved),
)
FILE = Rule(_flatten_file, _scratch_file)
RANDOM = Rule(_flatten_random, None, lambda x, state: x.__setstate__(state.saved))
LRU_CACHE = Rule(
    lambda f: State((), (f.__wrapped__,), f.cache_info()),
    lambda f, _, of: functools.lru_cache(**f.cache_parameters())(of(f.__wrapped__)),
)
_RULES: dict[type, Rule] = {
    types.CellType: Rule(_flatten_cell, lambda *_: types.CellType(), _fill_cell),
    types.FunctionType: Rule(_flatten_function, _new_function),
    types.ModuleType: Rule(lambda _: State()),
    types.MethodType: _made_of(types.MethodType, "__func__", "__self__"),
    types.BuiltinFunctionType: Rule(
        _CALLABLE.flatten, lambda f, _, of: getattr(of(f.__self__), f.__name__)
    ),
    functools.partial: _made_of(
        lambda f, args, keywords: functools.partial(f, *args, **keywords),
        *("func", "args", "keywords"),
    ),
    property: _made_of(property, "fget", "fset", "fdel"),
    staticmethod: _made_of(staticmethod, "__func__"),
    classmethod: _made_of(classmethod, "__func__"),
    np.random.Generator: _made_of(None, "bit_generator"),
    type(functools.cache(abs)): LRU_CACHE,
    itertools.count: Rule(  # only its text shows its start and its step
        lambda x: State(digest=repr(x).removeprefix("count")[1:-1] + ","),
        lambda _, state, of: itertools.count(*ast.literal_eval(str(state.digest))),
    ),
    type(csv.writer(io.StringIO())): Rule(_flatten_writer, _new_writer),
    array.array: _BUFFER,
    bytearray: _BUFFER,
}


def is_data(node: object) -> bool:
    return not isinstance(node, types.FunctionType | types.ModuleType | type)
