"""How much an input may unpack to or declare. The limits are set above real use."""

from playout.core.errors import PlayoutError

MAX_BYTES = 4 << 30
MAX_RATIO = 200
SMALL_BYTES = 128 << 20
"""Up to this size, any ratio of compression is fine."""
MAX_NODES = 50_000_000
"""The most that a file may declare."""
MAX_UNLISTED = 1_000_000
"""How many of those it may leave without a line, where nodes have names."""


def check_unpacked_size(name: str, packed: int, unpacked: int) -> None:
    if unpacked > (limit := min(MAX_BYTES, max(SMALL_BYTES, MAX_RATIO * packed))):
        raise PlayoutError(
            f"{name} decompresses to over {limit >> 20:,} MB, the limit for a file of its size; "
            "if it really is that large, store it without compression"
        )


def check_node_count(name: str, count: int) -> int:
    if count > MAX_NODES:
        raise PlayoutError(
            f"{name} declares {count:,} nodes, over the limit of {MAX_NODES:,}; correct the count"
        )
    return count


def check_unlisted(name: str, declared: int, listed: int) -> None:
    if declared - listed > MAX_UNLISTED:
        raise PlayoutError(
            f"{name} declares {declared:,} nodes but names at most {listed:,}, and the limit is "
            f"{MAX_UNLISTED:,} more; correct the count"
        )
