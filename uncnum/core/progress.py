"""A one-line progress bar, for a terminal or a notebook."""

from __future__ import annotations

import sys
import time

_PATIENCE = 1.0  # seconds before a bar that was not asked for appears
_WIDTH = 30


class Progress:
    def __init__(
        self,
        wanted: bool | None,
        total: int | None,
        title: str = "Monte Carlo",
        items: str = "trials",
    ) -> None:
        self._title, self._items = title, items
        interactive = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        self._enabled = interactive if wanted is None else wanted
        self._total = total
        self._due = time.monotonic() + (0.0 if wanted else _PATIENCE)
        self._done = 0
        self._shown = False

    def __enter__(self) -> Progress:
        return self

    def advance(self, count: int) -> None:
        self._done += count
        if self._enabled and time.monotonic() >= self._due:
            self._due = time.monotonic() + 0.1
            self._show("")

    def _show(self, end: str) -> None:
        text = f"{self._done:,} {self._items}"
        if self._total:
            filled = _WIDTH * self._done // self._total
            text = f"[{'#' * filled:<{_WIDTH}}] {self._done / self._total:4.0%}  {text}"
        print(f"\r{self._title} {text}", end=end, file=sys.stderr, flush=True)
        self._shown = True

    def __exit__(self, *error: object) -> None:
        if self._shown:
            self._show("\n")
