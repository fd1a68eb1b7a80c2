"""A generator cannot be copied, so probes get the items that the script's call took from it."""

from __future__ import annotations

import pickle
import sys
from collections.abc import Iterator
from types import GeneratorType

from .nodes import ATOMS, LARGEST_WATCHED


def can_be_recorded(node: object) -> bool:
    """These have no use but their items, unlike a file or a database's cursor."""
    is_plain = type(node) in (GeneratorType, map, filter, zip, enumerate)
    return is_plain or (type(node).__module__ == "itertools" and isinstance(node, Iterator))


class Recording:
    """Takes an iterator's place in the script's call."""

    def __init__(self, source: Iterator[object]) -> None:
        self._source = source
        self._items: list[object] = []
        self._room, self._has_ended = LARGEST_WATCHED, False
        self.is_used, self.is_complete = False, True

    def __iter__(self) -> Recording:
        return self

    def __next__(self) -> object:
        self.is_used = True
        try:
            item = next(self._source)
        except StopIteration:
            self._has_ended = True
            raise
        except BaseException:
            self.is_complete = False
            raise
        if self.is_complete:
            try:  # pickled, since the call or the generator may go on to change it
                kept = item if type(item) in ATOMS - {bytes} else pickle.dumps(item)
            except Exception:  # it cannot be pickled, whatever it raises to say so
                self.is_complete = False
            else:
                self._items.append(kept)
                self._room -= sys.getsizeof(kept)
                self.is_complete = self._room > 0
        return item

    def __getattr__(self, name: str) -> object:
        """After `send`, the items may depend on the inputs."""
        found = getattr(self._source, name)
        self.is_used, self.is_complete = True, False
        return found

    def replay(self) -> Iterator[object]:
        for kept in self._items:
            yield pickle.loads(kept) if isinstance(kept, bytes) else kept
        if not self._has_ended:
            raise ValueError("a probe takes more items than the script's call took")
