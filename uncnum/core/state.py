"""Pickles name these functions by this path, so it must never move."""

from ..storage.state import restore_basis, restore_inputs, restore_value

__all__ = ["restore_basis", "restore_inputs", "restore_value"]
