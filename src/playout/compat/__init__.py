"""Playout inside River, and River or scikit-learn models inside Playout."""

from typing import TYPE_CHECKING, Any

from playout.core.errors import import_extra
from playout.learning.user_experts import Expert

if TYPE_CHECKING:
    from playout.compat.river import RiverClassifier

__all__ = ["Expert", "RiverClassifier"]


def __getattr__(name: str) -> Any:
    if name != "RiverClassifier":
        raise AttributeError(f"module 'playout.compat' has no attribute {name!r}")
    import_extra("river", extra="river")
    from playout.compat.river import RiverClassifier

    return RiverClassifier
