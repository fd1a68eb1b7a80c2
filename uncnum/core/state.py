"""Pickles name these functions by this path, so it must never move."""

from ..storage.sources import restore_basis, restore_mapped
from ..storage.state import restore_complex, restore_inputs, restore_value

__all__ = ["restore_basis", "restore_complex", "restore_inputs", "restore_mapped", "restore_value"]
