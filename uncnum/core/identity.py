"""What makes an input the same input in a copy, a file or another process.

An id is a random prefix, renewed at each fork, and a counter. An input made before a fork can
come back from a child that the parent never sent it to, so every input leaves a weak reference
here. The references are sorted by id only when something is loaded.
"""

from __future__ import annotations

import itertools
import os
import threading
import weakref
from typing import Any

_FEWEST_TO_PRUNE = 1024


class _Register:
    def __init__(self) -> None:
        self.serials = itertools.count()
        self.recent: list[weakref.ref[Any]] = []
        self.prune_at = _FEWEST_TO_PRUNE
        self.by_id: weakref.WeakValueDictionary[str, Any] = weakref.WeakValueDictionary()
        self.renew()

    def renew(self) -> None:
        self.origin = os.urandom(12).hex()
        self.lock = threading.RLock()  # a fork may have caught the old one held

    def _take_recent(self) -> list[Any]:
        # Other threads append without the lock, so only the part seen here is removed.
        seen = self.recent[:]
        del self.recent[: len(seen)]
        return [item for reference in seen if (item := reference()) is not None]

    def prune(self) -> None:
        with self.lock:
            self.recent.extend(map(weakref.ref, self._take_recent()))
            self.prune_at = 4 * len(self.recent) + _FEWEST_TO_PRUNE

    def share(self, uid: str, candidate: Any) -> Any:
        """The live object with this id, which is `candidate` if there is no other."""
        with self.lock:
            return self.by_id.setdefault(uid, candidate)

    def adopt(self, made: Any, origin: str, serial: int) -> Any:
        """Give a newly made input a stored id, unless a live input has it: then return that."""
        with self.lock:
            for item in self._take_recent():
                self.by_id[item.uid] = item
            del self.by_id[made.uid]
            made.origin, made.serial = origin, serial
            return self.share(made.uid, made)


register = _Register()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=register.renew)
