"""Pajek: numbered vertices, then sections of edges, arcs, adjacency lists or a matrix."""

import logging
import re
from collections.abc import Iterator

from playout.io.graphs.attributed import Listing, Record
from playout.io.graphs.columns import EdgeColumns
from playout.io.graphs.graph_file import GraphFile
from playout.io.text.content import Content
from playout.io.text.limits import check_node_count, check_unlisted

SIGNATURE = re.compile(rb"(?im)^[ \t]*\*vertices[ \t]+\d")
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_SECTIONS = ("edges", "arcs", "edgeslist", "arcslist", "matrix")
_SHAPES = ("ellipse", "box", "diamond", "triangle", "cross", "empty", "house", "man", "woman")

log = logging.getLogger("playout")


def read_pajek(content: Content, columns: EdgeColumns) -> GraphFile:
    listing, section, sizes, row = Listing(content.name), "", list[int](), 0
    vertices: dict[int, tuple[int, Record]] = {}
    numbers: dict[str, int] = {}
    relations: dict[str, str] = {}
    relation = None

    def number(line: int, word: str) -> int:
        found = int(word) if re.fullmatch("[0-9]{1,9}", word) else numbers.get(word, 0)
        if not 1 <= found <= sizes[0]:
            raise listing.fault(
                line, f"{word!r:.40} is not a vertex from 1 to {sizes[0]}; fix it, or *Vertices"
            )
        return found

    for line, words in _lines(content.data.decode()):
        if words[0].startswith("*"):
            section, row = words[0][1:].lower(), 0
            relation = _relation(words, relations)
            if section == "vertices" and not sizes:
                counts = [word for word in words[1:3] if re.fullmatch("[0-9]{1,30}", word)] or ["0"]
                sizes = [check_node_count(content.name, int(count)) for count in counts]
            elif sizes and section not in _SECTIONS:
                log.warning("%s: read up to %s on line %d", content.name, words[0], line)
                break
        elif section == "vertices":
            vertex = number(line, words[0])
            vertices[vertex] = line, _vertex(vertex, words[1:])
            numbers[words[1 if len(words) > 1 else 0]] = vertex
        elif section in _SECTIONS and sizes:
            row += 1
            own = words.pop(0)[:-1] if words[1:] and re.fullmatch("[0-9]+:", words[0]) else relation
            kind = {} if own is None else {"relation": relations.get(own, own)}
            # A square matrix may or may not be symmetric.
            directed = None if section == "matrix" and len(sizes) == 1 else "arcs" in section
            for source, target, weight in _links(section, words, row, sizes):
                ends = {"source": str(number(line, source)), "target": str(number(line, target))}
                listing.add_edge(line, {**ends, "weight": weight, **kind}, directed)
    check_unlisted(content.name, sum(sizes[:1]), len(vertices) + 2 * len(listing.edges))
    for vertex in range(1, sum(sizes[:1]) + 1):
        listing.add_node(*vertices.get(vertex, (1, _vertex(vertex, []))))
    return listing.graph_file(columns, labels_are_ids=True)


def _lines(text: str) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(text.split("\n"), 1):
        if line.strip() and not line.lstrip().startswith(("%", "#", "```")):
            yield number, [quoted or bare for quoted, bare in _WORD.findall(line)]


def _relation(words: list[str], names: dict[str, str]) -> str | None:
    """The number in a heading such as `*Arcs :2 "likes"`. Its name is added to `names`."""
    match = re.fullmatch(r": ?([0-9]+) ?(.*)", " ".join(words[1:]))
    if match and match[2]:
        names[match[1]] = match[2]
    return match[1] if match else None


def _vertex(number: int, words: list[str]) -> Record:
    """A name, then coordinates and a shape, then names of attributes with their values."""
    rest = words[1:]
    while rest and (_is_number(rest[0]) or rest[0].lower() in _SHAPES):
        rest.pop(0)
    named = dict(zip(rest[::2], rest[1::2], strict=False))
    return {**named, "id": str(number), "label": words[0] if words else str(number)}


def _links(
    section: str, words: list[str], row: int, sizes: list[int]
) -> list[tuple[str, str, str | None]]:
    if section == "matrix":  # of a two-mode network: a row for each vertex of the first mode
        columns = enumerate(words, 1 + sum(sizes[1:]))
        return [(str(row), str(at), word) for at, word in columns if word.strip("0.")]
    if section.endswith("list"):
        return [(words[0], word, None) for word in words[1:]]
    source, target, third = (*words, "", "")[:3]
    return [(source, target, third if third and not third.isalpha() else None)]


def _is_number(word: str) -> bool:
    return re.fullmatch(r"[-+.\d][-+.,\deE]*", word) is not None
