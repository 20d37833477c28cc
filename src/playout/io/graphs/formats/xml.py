"""GraphML and GEXF, of any version: elements are known by their names, without namespaces."""

import re
from typing import NoReturn
from xml.parsers import expat

from playout.core.errors import PlayoutError
from playout.io.graphs.attributed import Listing, Record
from playout.io.graphs.columns import EdgeColumns
from playout.io.graphs.graph_file import GraphFile
from playout.io.text.content import Content

SIGNATURE = re.compile(
    rb"(?i)\s*(?:```\w*\s*)?<(?:\?xml|!--|!doctype|html|(?:\w+:)?(?:graphml|gexf)[\s>])"
)
_OWN = {"node": ("id", "label"), "edge": ("source", "target", "weight", "kind", "label")}
_DIRECTIONS = {"directed": True, "true": True, "1": True} | dict.fromkeys(
    ("undirected", "mutual", "false", "0"), False
)


def read_xml(content: Content, columns: EdgeColumns) -> GraphFile:
    reader = _Reader(Listing(content.name))
    text = (
        re.sub(rb"\A\s*```\w*|```\s*\Z", b"", content.data)
        if b"```" in content.data
        else content.data
    )
    try:
        reader.parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise reader.listing.fault(
            error.lineno, f"not valid XML ({expat.ErrorString(error.code)}); export the file again"
        ) from None
    return reader.listing.graph_file(columns)


class _Reader:
    def __init__(self, listing: Listing) -> None:
        self.listing = listing
        self.parser = expat.ParserCreate("utf-8")
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = lambda text: self._text.append(text)
        self.parser.EntityDeclHandler = self._refuse_entities
        self._path: list[tuple[str, dict[str, str]]] = []
        self._items: list[tuple[str, Record]] = []
        """The nodes and edges that are open. A node may hold a graph."""
        self._titles: dict[tuple[str, str], str] = {}
        self._defaults: dict[str, Record] = {"node": {}, "edge": {}}
        self._declared: list[tuple[str, str]] = []
        self._text: list[str] = []
        self._n_graphs = 0

    def _start(self, qualified: str, attributes: dict[str, str]) -> None:
        tag, line = qualified.rpartition(":")[2], self.parser.CurrentLineNumber
        if not self._path and tag not in ("graphml", "gexf"):
            raise PlayoutError(
                f"{self.listing.name} is <{tag}>, not GraphML or GEXF; "
                "if it is a web page, download the raw file"
            )
        parent = self._path[-1][1] if self._path else {}
        self._path.append((tag, attributes))
        self.listing.check_depth(line, len(self._path))
        self._text = []
        self._n_graphs += tag == "graph" and len(self._path) == 2
        if self._n_graphs > 1 or tag == "hyperedge":
            raise self.listing.fault(line, f"this <{tag}> cannot be read; keep one plain graph")
        if tag in _OWN:
            item: Record = {key: attributes[key] for key in _OWN[tag] if key in attributes}
            self._items.append((tag, item))
            if tag == "node":
                self.listing.add_node(line, item)
            else:
                self.listing.add_edge(line, item, self._is_directed())
        elif tag in ("key", "attribute"):
            self._declare(attributes, attributes.get("for") or parent.get("class") or "all")
        elif tag == "attvalue":
            self._set(attributes.get("for") or attributes.get("id", ""), attributes.get("value"))

    def _end(self, qualified: str) -> None:
        tag, attributes = self._path.pop()
        text, self._text = "".join(self._text).strip(), []
        if tag in _OWN:
            item = self._items.pop()[1]
            item.update(self._defaults[tag] | item)
        elif tag == "data" and text and self._path[-1][0] in _OWN:  # not of a port or a graph
            self._set(attributes.get("key", ""), text)
        elif tag == "default":
            for kind, title in self._declared:
                self._defaults[kind][title] = text

    def _is_directed(self) -> bool | None:
        """What the open edge says, or else the nearest graph around it. GEXF has a default."""
        for tag, attributes in reversed(self._path):
            keys = ("directed", "type") if tag == "edge" else ("edgedefault", "defaultedgetype")
            for key in keys:
                if (said := attributes.get(key, "").strip().lower()) in _DIRECTIONS:
                    return _DIRECTIONS[said]
        return False if self._path[0][0] == "gexf" else None

    def _declare(self, attributes: dict[str, str], scope: str) -> None:
        key = attributes.get("id", "")
        title = attributes.get("attr.name") or attributes.get("title") or key
        self._declared = [(kind, title) for kind in _OWN if scope in (kind, "all")]
        self._titles.update({(kind, key): title for kind, _ in self._declared})

    def _set(self, key: str, value: str | None) -> None:
        if self._items:
            kind, item = self._items[-1]
            title = self._titles.get((kind, key), key)
            title = title.lower() if title.lower() in _OWN[kind] else title
            if title not in (("id",) if kind == "node" else ("source", "target")):
                item[title] = value

    def _refuse_entities(self, *_: object) -> NoReturn:
        raise self.listing.fault(
            self.parser.CurrentLineNumber,
            "it declares an entity, which could expand without limit; remove the DOCTYPE",
        )
