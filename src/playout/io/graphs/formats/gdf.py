"""GDF, of GUESS and Gephi: a table of nodes and one of edges, each under its definition."""

import re

from playout.io.graphs.attributed import Listing, Record
from playout.io.graphs.columns import EdgeColumns
from playout.io.graphs.graph_file import GraphFile
from playout.io.text.content import Content
from playout.io.text.delimited import content_lines

SIGNATURE = re.compile(rb"(?im)^[ \t]*(?:node|edge)def[ \t]*>")
_DEFINITION = re.compile(r"(?i)(node|edge)def\s*>(.*)")
_COLUMN = re.compile(
    r"(?i)(.*?)(\s+(?:varchar|boolean|double|float|int|integer|tinyint|bigint|long)\b\S*)?"
    r"(?:\s+default\s+(.*))?"
)
_PART = re.compile(r"""(?:(?<!\w)'[^']*'|"[^"]*"|\([\d, ]*\)|[^,])+""")
# Each cell has its own kind of quote. Gephi does not double the quotes within a cell.
_CELL = re.compile(
    r"""\s*+(?:(['"])((?:(?!\1).|\1\1)*+|(?:(?!\1).|(?<!,)\1(?!\s*+(?:,|$)))*+)\1\s*+|([^,]*+))"""
    r"(?:,|$)"
)
_FIRST = {"node": ["id"], "edge": ["source", "target"]}
MAX_DEFINITION = 1000


def read_gdf(content: Content, columns: EdgeColumns) -> GraphFile:
    listing, section = Listing(content.name), ""
    parts: list[str] = []
    defaults: Record = {}
    for line, text in content_lines(content):
        if definition := _DEFINITION.match(text):
            section, parts, defaults = definition[1].lower(), _PART.findall(definition[2]), {}
            continue
        cells = _cells(text)
        if section and not defaults:
            found = _columns(parts, len(cells))[len(_FIRST[section]) :]
            defaults = dict.fromkeys(_FIRST[section]) | dict(found)
        if not section or any(cells[len(defaults) :]):
            raise listing.fault(line, "the cells do not fit a definition above; check the quotes")
        record = defaults | {
            name: cell for name, cell in zip(defaults, cells, strict=False) if cell
        }
        if section == "node":
            listing.add_node(line, record)
        else:
            said = record.pop("directed", None)
            listing.add_edge(line, record, None if said is None else said.lower() == "true")
    return listing.graph_file(columns)


def _columns(parts: list[str], n_cells: int) -> list[tuple[str, str | None]]:
    """Each column's name and default.

    Gephi puts no quotes around a default, so its commas look like the start of further columns.
    Those have no type, and the first row, of `n_cells`, has no cells for them.
    """
    joined: list[str] = []
    for part in parts:
        is_rest = joined and _parsed(joined[-1])[3] and not _parsed(part)[2]
        joined.append(f"{joined.pop()},{part}"[:MAX_DEFINITION] if is_rest else part)
    return [_column(part) for part in (joined if len(joined) == n_cells else parts)]


def _parsed(text: str) -> re.Match[str]:
    found = _COLUMN.fullmatch(" ".join(text.split())[:MAX_DEFINITION])
    assert found
    return found


def _column(text: str) -> tuple[str, str | None]:
    name, _, default = _parsed(text).groups()
    name = name.strip("'\"")
    is_own = name.lower() in ("label", "directed")
    return name.lower() if is_own else name, default and default.strip("'\"")


def _cells(text: str) -> list[str]:
    cells = [
        (quoted.replace(2 * quote, quote) if quote else plain).strip()
        for quote, quoted, plain in _CELL.findall(text)
    ]
    return cells if text.endswith(",") else cells[:-1]  # the pattern also matches at the very end
