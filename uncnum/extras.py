"""Importing an optional dependency, or saying how to get it."""

from __future__ import annotations

import importlib
from typing import Any


def require(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"this needs {package}, which uncnum[{extra}] brings: run `pip install {package}`, "
            f'or `pip install ".[{extra}]"` in a clone of uncnum'
        ) from error
