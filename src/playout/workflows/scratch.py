"""What a run in shards needs, of a graph or of a log: their number, and a folder to share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from playout.core.errors import PlayoutError, whole_number

MAX_SHARDS = 1024


def checked_shards(shards: int) -> int:
    if (n_shards := whole_number(shards, "shards")) > MAX_SHARDS:
        raise PlayoutError(f"{n_shards:,} shards are too many; take up to {MAX_SHARDS:,}")
    return n_shards


@contextmanager
def shared_folder(scratch: Path | None, out: Path | None) -> Iterator[Path]:
    """A new folder in `scratch`, or else beside `out`, or else among the temporary files."""
    place = scratch or (out and out.absolute().parent)
    try:
        made = TemporaryDirectory(prefix=".playout-shards-", dir=place, ignore_cleanup_errors=True)
    except OSError as error:
        raise PlayoutError(
            f"cannot write in {place}: {error.strerror}; create it, or pass another --scratch"
        ) from None
    with made as folder:
        yield Path(folder).absolute()
