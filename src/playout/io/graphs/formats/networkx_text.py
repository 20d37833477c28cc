"""What NetworkX and D3 write: an edge list with a dict on each line, and node-link JSON.

NetworkX's own readers name no line, and take `#` within an id for a comment.
"""

import ast
import json
import re
from functools import lru_cache
from typing import Any

from playout.core.errors import PlayoutError
from playout.io.graphs.attributed import Listing, Record
from playout.io.graphs.columns import EdgeColumns
from playout.io.graphs.graph_file import GraphFile
from playout.io.tables.records import DECODER, as_text
from playout.io.text.content import Content
from playout.io.text.delimited import content_lines

_END = r"(\([^()]*\)|[^\s{,;|]+)"
_EDGE = re.compile(rf"{_END}[ \t,;|]+{_END}[ \t,;|]+(\{{.*\}})")
_BY_TABS = re.compile(r"([^\t]+)\t([^\t]+)\t(\{.*\})|([^,]+),([^,]+),(\{.*\})")
EDGE_LIST = re.compile(
    rb"(?:[ \t]*(?:#[^\n]*)?\r?\n)*+[^\n{\"]+[ \t,;|]\{(?:['\"][^\n]*)?\}[ \t\r]*(?:\n|$)"
)
NODE_LINK = re.compile(rb'\s*\{\s*"(?:directed|multigraph|graph|nodes|links|edges|elements|data)"')
MAX_ATTRIBUTES = 10_000
"""Characters in the dict of one edge."""


def read_dict_edges(content: Content, columns: EdgeColumns) -> GraphFile:
    listing = Listing(content.name)
    for line, text in content_lines(content):
        edge = _EDGE.fullmatch(text) or _BY_TABS.fullmatch(text)
        *ends, written = [part for part in edge.groups() if part] if edge else [""]
        if (attributes := _attributes(written)) is None:
            raise listing.fault(
                line, f"not two nodes and a dict of up to {MAX_ATTRIBUTES:,} characters; fix it"
            )
        record: Record = {"source": ends[0], "target": ends[1]}
        listing.add_edge(line, attributes | record)
    return listing.graph_file(columns)


def read_node_link(content: Content, columns: EdgeColumns) -> GraphFile | None:
    """None if the JSON is a table instead."""
    try:
        whole = DECODER.decode(content.data.decode())
    except (json.JSONDecodeError, RecursionError):
        return None
    parts = whole.get("elements", whole) if isinstance(whole, dict) else None
    if not isinstance(parts, dict) or not isinstance(nodes := parts.get("nodes"), list):
        return None
    edges = parts.get("links", parts.get("edges"))
    if not isinstance(edges, list):
        raise PlayoutError(f"{content.name} has nodes but no links; write it with node_link_data")
    listing, directed = Listing(content.name, unit="entry"), whole.get("directed")
    records, links = ([_record(item) for item in items] for items in (nodes, edges))
    has_ids = all("id" in record for record in records)
    ids = {record.get("id") for record in records}
    ends = {link.get(end) for link in links for end in ("source", "target")}
    # D3's links hold places in the list of nodes.
    by_place = not has_ids or (not ends <= ids and ends <= set(map(str, range(len(records)))))
    if not has_ids and ends <= {record.get("name") for record in records} and ends:
        records, by_place = [{"id": record.get("name")} | record for record in records], False
    for at, record in enumerate(records):
        if by_place:
            record.update({"label": record["id"]} if has_ids else {}, id=str(at))
        listing.add_node(at + 1, record)
    for at, link in enumerate(links):
        link.pop("key", None)
        listing.add_edge(at + 1, link, directed if isinstance(directed, bool) else None)
    return listing.graph_file(columns, labels_are_ids=by_place)


@lru_cache(maxsize=1024)
def _attributes(written: str) -> Record | None:
    plain = re.sub(r"\bnp\.\w+\(([^()]*)\)", r"\1", written[:MAX_ATTRIBUTES])
    try:
        found = ast.literal_eval(plain)
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return None
    return _record(found) if isinstance(found, dict) else None


def _record(item: Any) -> Record:
    """Cytoscape puts all under `data`."""
    if not isinstance(item, dict):
        pair = isinstance(item, list) and len(item) == 2
        return (
            dict(zip(("source", "target"), map(as_text, item), strict=True))
            if pair
            else {"id": as_text(item)}
        )
    item = (
        item["data"]
        if isinstance(item.get("data"), dict) and not {"id", "source"} & set(item)
        else item
    )
    return {as_text(key) or "": as_text(value) for key, value in item.items()}
