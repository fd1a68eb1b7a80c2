"""A module whose functions propagate, with the original left as it is."""

from __future__ import annotations

from collections.abc import Callable
from types import ModuleType
from typing import Any


class WrappedModule(ModuleType):
    def __init__(self, module: ModuleType, wrap: Callable[[Any], Any]) -> None:
        super().__init__(module.__name__, module.__doc__)
        self.__wrapped__, self._wrap = module, wrap

    def __getattr__(self, name: str) -> Any:
        found = getattr(self.__wrapped__, name)
        is_function = callable(found) and not isinstance(found, type)
        if name.startswith("__") or not (is_function or isinstance(found, ModuleType)):
            return found
        return vars(self).setdefault(name, self._wrap(found))

    def __dir__(self) -> list[str]:
        return dir(self.__wrapped__)

    def __repr__(self) -> str:
        return f"un.wrap({self.__wrapped__!r})"
