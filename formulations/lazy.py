"""Exports that are imported on first use, which keeps every command's start short."""

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any


def lazy_exports(package: str, **names_by_module: Sequence[str]) -> Callable[[str], Any]:
    """A module-level `__getattr__` that finds each name in its submodule."""
    modules = {name: module for module, names in names_by_module.items() for name in names}

    def find(name: str) -> Any:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(f"{package}.{modules[name]}"), name)

    return find
