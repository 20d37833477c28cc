"""GDF, of GUESS and Gephi: a table of nodes and one of edges, each under its definition."""

import csv
import re

from playout.io.graphs.attributed import Listing, Record
from playout.io.graphs.columns import EdgeColumns
from playout.io.graphs.graph_file import GraphFile
from playout.io.text.content import Content
from playout.io.text.delimited import content_lines

SIGNATURE = re.compile(rb"(?im)^[ \t]*(?:node|edge)def[ \t]*>")
_DEFINITION = re.compile(r"(?i)(node|edge)def\s*>(.*)")
_COLUMN = re.compile(
    r"(?i)(.*?)(?:\s+(?:varchar|boolean|double|float|int|integer|tinyint|bigint|long)\b\S*)?"
    r"(?:\s+default\s+(.*))?"
)
_FIRST = {"node": ["id"], "edge": ["source", "target"]}
MAX_DEFINITION = 1000


def read_gdf(content: Content, columns: EdgeColumns) -> GraphFile:
    listing, section = Listing(content.name), ""
    defaults: Record = {}
    for line, text in content_lines(content):
        if definition := _DEFINITION.match(text):
            section = definition[1].lower()
            found = [_column(part) for part in definition[2].split(",")]
            defaults = dict.fromkeys(_FIRST[section]) | dict(found[len(_FIRST[section]) :])
            continue
        cells = _cells(text)
        if cells is None or len(cells) > len(defaults):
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


def _column(text: str) -> tuple[str, str | None]:
    found = _COLUMN.fullmatch(" ".join(text.split())[:MAX_DEFINITION])
    assert found
    name = found[1].strip("'\"")
    is_own = name.lower() in ("label", "directed")
    return name.lower() if is_own else name, found[2] and found[2].strip("'\"")


def _cells(text: str) -> list[str] | None:
    """Either kind of quote may hold commas."""
    quote = re.search(r"""(?:^|,)\s*(['"])""", text)
    try:
        (row,) = csv.reader([text], quotechar=quote[1] if quote else '"', skipinitialspace=True)
    except csv.Error:
        return None
    cells = [cell.strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells
