"""What the name of an output says that it holds, and refusing a name that would be untrue.

An ending that names no format, as in `scores.v2`, says nothing.
"""

from pathlib import Path
from typing import NamedTuple

from playout.core.errors import PlayoutError

TABLES = {
    ".csv": "csv",
    ".txt": "csv",
    ".tsv": "tsv",
    ".tab": "tsv",
    ".parquet": "parquet",
    ".pq": "parquet",
    ".parq": "parquet",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".json": "json",
}
PACKINGS = {
    ".gz": "gzip",
    ".gzip": "gzip",
    ".bz2": "bzip2",
    ".xz": "xz",
    ".zst": "zstd",
    ".zstd": "zstd",
}
PAGES = (".html", ".htm")
_OTHERS = """
    xls xlsx xlsm xlsb xlt xltx ods fods numbers psv ssv dif slk
    feather ftr fea arrow arrows ipc orc avro lance h5 hdf hdf5 nc zarr msgpack bson cbor pb
    npy npz pkl pickle joblib pt pth mat rds rda rdata dta sav por sas7bdat xpt arff playout
    db sqlite sqlite3 duckdb mdb accdb dbf sql
    zip 7z rar tar tgz tbz tbz2 txz bz lz lz4 lzma lzo br sz snappy z
    xml xhtml mhtml yaml yml toml json5 geojson ipynb md markdown rst tex rtf
    pdf ps eps doc docx odt ppt pptx png jpg jpeg gif webp svg tif tiff bmp
    graphml gexf gml gdf dot mtx sif
"""
_KNOWN = frozenset([*TABLES, *PACKINGS, *PAGES, *(f".{name}" for name in _OTHERS.split())])
_TABLE_ENDINGS = (
    ".csv, .tsv, .parquet, .jsonl or .json, and add .gz, .bz2, .xz or .zst to compress it"
)


class TableFormat(NamedTuple):
    layout: str
    packing: str | None


def table_format(path: Path) -> TableFormat:
    """A name that says nothing gets CSV."""
    packing = PACKINGS.get(_ending(path))
    ending = _ending(Path(path.stem) if packing else path)
    if ending in _KNOWN and ending not in TABLES:
        raise PlayoutError(
            f"cannot write {path}: Playout writes no table as {ending}; "
            f"end the name in {_TABLE_ENDINGS}"
        )
    return TableFormat(TABLES.get(ending, "csv"), packing)


def names_a_file(path: Path) -> bool:
    """Whether the name is of a file, and not of a folder of Parquet parts."""
    return _ending(path) in _KNOWN and not (path.is_dir() and says_parquet(path))


def check_page_name(path: Path) -> None:
    if (ending := _ending(path)) in _KNOWN and ending not in PAGES:
        raise PlayoutError(
            f"cannot write {path}: the report is a web page, not {ending}; end the name in .html"
        )


def check_folder_name(path: Path) -> None:
    """Tools that read Parquet take a folder called `x.parquet` for one table, so that name fits."""
    if (ending := _ending(path)) in _KNOWN and not says_parquet(path):
        raise PlayoutError(
            f"cannot write {path}: the predictions are a folder of Parquet parts, not {ending}; "
            "give a name without an ending, or one that ends in .parquet"
        )


def says_parquet(path: Path) -> bool:
    return TABLES.get(_ending(path)) == "parquet"


def _ending(path: Path) -> str:
    return path.suffix.lower()
