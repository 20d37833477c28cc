"""Excel workbooks. A sheet becomes text with tabs, and is then read as any table is."""

import re
import zipfile
from typing import Any

from playout.core.errors import PlayoutError

MAX_CELLS = 100_000_000
_CELL = re.compile(rb"""\sr=["']([A-Za-z]{1,9})(\d{1,12})["']""")


def check_size(name: str, archive: zipfile.ZipFile) -> None:
    """The reader makes room for every cell up to the farthest, however few are filled."""
    for member in archive.namelist():
        if member.startswith("xl/") and "sheet" in member:
            width = height = 0
            for column, row in (cell.groups() for cell in _CELL.finditer(archive.read(member))):
                number = sum(
                    26**at * (ord(c) - 64) for at, c in enumerate(column.decode().upper()[::-1])
                )
                width, height = max(width, number), max(height, int(row))
            if width * height > MAX_CELLS:
                raise PlayoutError(
                    f"{name} has a sheet of {height:,} rows and {width:,} columns, over the limit "
                    f"of {MAX_CELLS:,} cells; delete the stray cells, or save it as CSV"
                )


def filled_sheets(data: bytes) -> dict[str, Any]:
    import fastexcel

    book = fastexcel.read_excel(data)
    sheets = {
        name: book.load_sheet(name, header_row=None, dtypes="string") for name in book.sheet_names
    }
    return {name: sheet for name, sheet in sheets.items() if sheet.height}


def as_text(sheet: Any) -> bytes:
    return str(sheet.to_polars().write_csv(separator="\t", include_header=False)).encode()
