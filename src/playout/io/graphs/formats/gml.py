"""GML: keys with values, where a value may be a bracketed list of the same."""

import html
import re
from collections.abc import Iterator

from playout.io.graphs.attributed import Listing, Record
from playout.io.graphs.columns import EdgeColumns
from playout.io.graphs.graph_file import GraphFile
from playout.io.text.content import Content

SIGNATURE = re.compile(rb"(?im)(?:^|\")[ \t\xc2\xa0]*graph[\s\xc2\xa0]*\[")
_TOKEN = re.compile(r'#[^\n]*|```\w*|("[^"]*"|[\[\]"]|[^\s\[\]"]+)')


def read_gml(content: Content, columns: EdgeColumns) -> GraphFile:
    listing = Listing(content.name)
    opened: list[tuple[str, int, Record]] = [("", 0, {})]
    n_graphs, tokens = 0, _tokens(content.data.decode())
    for line, key in tokens:
        if key == "]" and len(opened) > 1:
            kind, start, record = opened.pop()
            if kind == "graph" and len(opened) == 1:
                said = next((v for k, v in record.items() if k.lower() == "directed"), None)
                directed = (said or "").lower() in ("1", "true")
                listing.directions, n_graphs = [directed] * len(listing.edges), n_graphs + 1
            elif kind in ("node", "edge") and len(opened) == 2:
                (listing.add_node if kind == "node" else listing.add_edge)(start, record)
            if n_graphs > 1:
                raise listing.fault(start, "a second graph; keep one graph in each file")
            continue
        value = next(tokens, (line, "]"))[1]
        if key[0] in '[]"' or value in ("]", '"'):
            raise listing.fault(
                line, f"{key!r:.40} is not a key with a value; check the quotes and brackets"
            )
        if value == "[":
            opened.append((key.lower(), line, {}))
            listing.check_depth(line, len(opened))
        else:
            key = key.lower() if key.lower() in ("id", "label", "source", "target") else key
            opened[-1][2].setdefault(key, _unquoted(value))
    if len(opened) > 1:
        raise listing.fault(opened[-1][1], "this [ is never closed; the file may be cut short")
    return listing.graph_file(columns, labels_are_ids=True)


def _tokens(text: str) -> Iterator[tuple[int, str]]:
    line, counted_to = 1, 0
    for match in _TOKEN.finditer(text):
        line += text.count("\n", counted_to, counted_to := match.start())
        if match[1]:
            yield line, match[1]


def _unquoted(value: str) -> str | None:
    if not value.startswith('"'):
        return None if value.upper() == "NAN" else value
    return re.sub(r"&#?\w{1,10};", lambda entity: html.unescape(entity[0]), value[1:-1])
