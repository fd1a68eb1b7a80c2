"""Importing an optional dependency, or saying how to get it."""

from __future__ import annotations

import importlib
from typing import Any


def require(module: str, extra: str | None = None) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        remedy = f"run `pip install {package}`"
        if extra:
            remedy += f', or `pip install ".[{extra}]"` in a clone of uncnum'
        raise ImportError(f"this needs {package}: {remedy}") from error
