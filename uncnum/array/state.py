"""Pickles name this function by this path, so it must never move."""

from ..storage.state import restore_array

__all__ = ["restore_array"]
