"""The few jobs that a low layer's class offers, and a higher layer does, such as drawing HTML.

Imports point down, so the package's `__init__.py` registers where each job lives. The module loads
on first use, which spares Polars and Jinja to those who never ask.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any

_homes: dict[str, str] = {}


def register(**homes: str) -> None:
    """For the name of each function: its module, within the package."""
    _homes.update(homes)


def provided(name: str) -> Callable[..., Any]:
    function: Callable[..., Any] = getattr(import_module(f"playout.{_homes[name]}"), name)
    return function
