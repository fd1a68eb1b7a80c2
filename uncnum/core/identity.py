"""What makes an input the same input in a copy, a file or another process.

An id is a random prefix, renewed at each fork, and a counter. An input made before a fork can
come back from a child that the parent never sent it to, so every input leaves a weak reference
here. The references are sorted by id only when something is loaded.
"""

from __future__ import annotations

import contextlib
import itertools
import os
import threading
import weakref
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from .inputs import Inputs


_Shared = TypeVar("_Shared")


class _Register:
    def __init__(self) -> None:
        self.serials = itertools.count()
        self.recent: set[weakref.ref[Inputs]] = set()  # each takes itself out when its input dies
        self.by_id: weakref.WeakValueDictionary[str, Any] = weakref.WeakValueDictionary()
        self.renew()

    def renew(self) -> None:
        self.origin = os.urandom(12).hex()
        self.lock = threading.RLock()  # a fork may have caught the old one held

    def share(self, uid: str, candidate: _Shared) -> _Shared:
        """The live object with this id, which is `candidate` if there is no other."""
        with self.lock:
            live: _Shared = self.by_id.setdefault(uid, candidate)
        return live

    def adopt(self, made: Inputs, origin: str, serial: int) -> Inputs:
        """Give a newly made input a stored id, unless a live input has it: then return that."""
        with self.lock:
            while self.recent:
                with contextlib.suppress(KeyError):  # the last one has just died
                    if (item := self.recent.pop()()) is not None:
                        self.by_id[item.uid] = item
            del self.by_id[made.uid]
            made.origin, made.serial = origin, serial
            return self.share(made.uid, made)


register = _Register()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=register.renew)
