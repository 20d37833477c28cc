"""Excel workbooks. A sheet becomes text with tabs, and is then read as any table is."""

import posixpath
import re
import zipfile
from functools import lru_cache
from typing import Any
from xml.etree import ElementTree

import polars as pl

from playout.core.errors import PlayoutError

MAX_CELLS = 100_000_000
FEW_CELLS = 10_000_000
"""Up to this size a sheet may be as empty as it likes. Each cell takes 32 bytes, filled or not."""
MAX_EMPTY_RATIO = 20
_TAG = re.compile(rb"<(?:\w+:)?(row|c)(?=[\s/>])([^<>]*)>(?=(\s*<(?:\w+:)?(?:v|is|f)\b)?)")
_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{0,9})(\d{1,12})["']""")
_FILLED = re.compile(rb"<(?:\w+:)?(?:v|is)(?:\s[^<>]*)?(?<!/)>")


class Workbook:
    """Only the sheet that is asked for is loaded, since a stray cell makes a sheet huge."""

    def __init__(self, name: str, data: bytes, archive: zipfile.ZipFile | None) -> None:
        """`archive` is None for the older `.xls`, whose sheets cannot be large."""
        import fastexcel

        self._name, self._book, self._archive = name, fastexcel.read_excel(data), archive
        self._members = {} if archive is None else _sheet_members(archive)

    def filled_sheets(self) -> list[str]:
        if self._archive is None:
            return [name for name in self._book.sheet_names if self._load(name, "string").height]
        read = self._archive.read
        return [name for name, member in self._members.items() if _FILLED.search(read(member))]

    def as_text(self, sheet: str) -> bytes:
        if self._archive is not None:
            _check_size(f"{self._name}/{sheet}", self._archive.read(self._members[sheet]))
        texts, numbers = (self._load(sheet, dtype) for dtype in ("string", "float"))
        cells = pl.DataFrame(list(map(_unrounded, texts, numbers)))
        return cells.write_csv(separator="\t", include_header=False).encode()

    def _load(self, sheet: str, dtype: Any) -> pl.DataFrame:
        return self._book.load_sheet(sheet, header_row=None, dtypes=dtype).to_polars()


def _unrounded(texts: pl.Series, numbers: pl.Series) -> pl.Series:
    """fastexcel writes numbers with nine decimals. They get the 15 digits that Excel shows."""
    written = texts.cast(pl.Float64, strict=False)
    places = ((written != numbers) & numbers.is_finite()).arg_true()
    return texts.scatter(places, [f"{n:.15g}" for n in numbers[places]]) if len(places) else texts


def _sheet_members(archive: zipfile.ZipFile) -> dict[str, str]:
    """For the name of each sheet, the file in the archive that has its cells."""
    book, links = (
        ElementTree.fromstring(archive.read(f"xl/{member}"))
        for member in ("workbook.xml", "_rels/workbook.xml.rels")
    )
    files = {member.lower(): member for member in archive.namelist()}
    targets = {link.get("Id"): link.get("Target", "").lower() for link in links}
    members = {}
    for sheet in book.iterfind(".//{*}sheet"):
        link = next(value for key, value in sheet.items() if key.rpartition("}")[2] == "id")
        path = posixpath.normpath(posixpath.join("/xl", targets[link]))[1:]
        if member := files.get(path) or files.get(targets[link]):
            members[sheet.get("name", "")] = member
    return members


def _check_size(name: str, sheet: bytes) -> None:
    """The reader makes room for every cell up to the farthest, however few are filled."""
    row = column = width = height = n_filled = 0
    lowest = rightmost = ""
    for tag in _TAG.finditer(sheet):
        place = _PLACE.search(tag[2])  # without one, a row or a cell follows the one before
        if tag[1] == b"row":
            row, column = int(place[2]) if place else row + 1, 0
            continue
        row, column = (int(place[2]), _column_number(place[1])) if place else (row, column + 1)
        if tag[3]:
            n_filled += 1
            if row > height or column > width:
                cell = f"{place[1].decode()}{row}" if place else f"row {row}, column {column}"
                lowest, rightmost = (
                    cell if row > height else lowest,
                    cell if column > width else rightmost,
                )
                width, height = max(width, column), max(height, row)
    if width * height > min(MAX_CELLS, max(FEW_CELLS, MAX_EMPTY_RATIO * n_filled)):
        raise PlayoutError(
            f"{name} reaches to {' and '.join(dict.fromkeys([lowest, rightmost]))}, which makes "
            f"{width * height:,} cells, over the limit for a sheet with {n_filled:,} filled; "
            "delete the stray cells, or save it as CSV"
        )


@lru_cache(maxsize=1024)
def _column_number(letters: bytes) -> int:
    return sum(26**at * (letter - 64) for at, letter in enumerate(letters.upper()[::-1]))
