"""The records of a node classifier: its nodes' features, the rows of its log, and the trail."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from playout.decisions.review.review import MOVES, RELEASE, SKIP, UNDO, desk_of
from playout.graph.arcs import type_name
from playout.graph.graph import log_of
from playout.io.dataset import Dataset
from playout.nodes.arrivals import model_positions, n_rows_had
from playout.nodes.by_position import ByPosition
from playout.nodes.classifier import NodeClassifier
from playout.nodes.evidence import Evidence
from playout.server.events import CORRECTIONS, EDGES, LABELS, NODES
from playout.server.journal import REMOVALS, STAMP, Statement, noting
from playout.server.records import rows, trail
from playout.server.records.base import Records
from playout.server.records.cells import CELLS, note_cells, table_cells
from playout.server.records.trail import Entry, as_text
from playout.workflows.update import Added, Read, Update, apply_update, read_update

_ACTIONS = {SKIP: trail.SKIPPED, UNDO: trail.TAKEN_BACK, RELEASE: trail.PUT_BACK}


class NodeRecords(Records):
    """Only a review's page reads features and rows, so without a review none are kept."""

    def begin(self, model: NodeClassifier, source: Dataset) -> None:
        added = Added(source.graph, log_of(source.graph), source.features, [])
        left_by_a_crash: Statement = "DROP TABLE IF EXISTS rows", None
        self.journal.write([left_by_a_crash, *self._statements(model, added, is_first=True)])

    def is_signed(self, model: NodeClassifier, kind: str, item: Any) -> bool:
        if kind in (LABELS, CORRECTIONS):
            return "reviewer" in item or "note" in item or desk_of(model) is not None
        return kind == MOVES and "reviewer" in item

    @contextmanager
    def noting(self, model: NodeClassifier, kind: str, items: list[Any]) -> Iterator[None]:
        view, n_rows = ByPosition(model), n_rows_had(model)
        is_answer = kind in (LABELS, CORRECTIONS, MOVES)
        entries = [_entry(view, item) for item in items if STAMP in item] if is_answer else []
        removed = (
            view.positions(item["node"] for item in items).tolist() if kind == REMOVALS else []
        )
        yield
        self.trail.add(filter(None, entries))
        if removed:
            self.trail.drop(removed)
            self.journal.keep([*rows.dropping(removed), *noting(CELLS, (), dropped=removed)])
        elif kind == NODES:
            note_cells(self.journal, model, items)
        elif kind == EDGES and n_rows_had(model) > n_rows and desk_of(model):
            self.journal.keep(rows.adding(_sent_rows(model, items, n_rows)))

    def read_update(self, model: NodeClassifier, asked: Update) -> Read | None:
        return read_update(model, asked)

    def apply_update(self, model: NodeClassifier, read: Read) -> list[Statement]:
        view, overruled = ByPosition(model), self.trail.overruled()

        def is_overruled(node: Any, label: str) -> bool:
            if model.find_node(node) is None or (view.position(node), label) not in overruled:
                return False
            return as_text(model.label_of(node)) != label

        added = apply_update(model, read, is_overruled if overruled else None)
        if not desk_of(model):
            return []
        now, name = time.time(), Path(read.asked.files.labels or "").name
        entries = (
            Entry(view.position(node), now, trail.FROM_FILE, str(new), as_text(old), name, None)
            for node, old, new in added.labels
        )
        return [*self._statements(model, added, is_first=False), *trail.adding(entries)]

    def _statements(self, model: NodeClassifier, added: Added, is_first: bool) -> list[Statement]:
        graph, log, table, _ = added
        positions, statements = model_positions(model, graph), list[Statement]()
        if log and log.features:
            statements += rows.adding(
                rows.rows_of_log(graph, log, positions, n_rows_had(model) - 1)
            )
        if table:
            cells = table_cells(replace(table, positions=positions[table.positions]))
            if not is_first:  # a node keeps the columns that the table lacks
                names = set(map(str, table.all_names))
                cells = iter([(at, self._other_cells(at, names) + own) for at, own in cells])
            statements += noting(CELLS, cells)
        return statements

    def _other_cells(self, position: int, names: set[str]) -> list[list[str]]:
        notes = self.journal.notes(CELLS, position, position)
        return [cell for _, cells in notes for cell in cells if cell[0] not in names]


def _entry(view: ByPosition, item: Any) -> Entry | None:
    """Made before the item is applied. Handing back a node that was only held is no answer."""
    position = item["position"] if "action" in item else view.position(item["node"])
    was, label = as_text(view.model.label_of(view.node(position))), as_text(item.get("label"))
    action = _ACTIONS.get(item.get("action"), trail.TAKEN_BACK if label is None else trail.ANSWERED)
    desk = desk_of(view.model)
    if action == trail.PUT_BACK and not (desk and position in desk.skipped):
        return None
    was = None if action in (trail.SKIPPED, trail.PUT_BACK) else was
    reviewer = item.get("name", item.get("reviewer"))
    return Entry(position, item[STAMP], action, label, was, reviewer, item.get("note"))


def _sent_rows(model: NodeClassifier, items: list[Any], first_id: int) -> list[rows.Row]:
    """Of the items that the model has just counted, which are the last with features."""
    position, evidence = ByPosition(model).position, Evidence(model)
    ends = ((position(i["source"]), position(i["target"]), i) for i in items if "features" in i)
    counted = [each for each in ends if each[0] != each[1]][first_id - n_rows_had(model) :]
    return [
        rows.Row(
            at,
            source,
            target,
            evidence.time_of(item["features"]),
            type_name(item.get("type")),
            rows.as_json(
                {n: v for n, v in item["features"].items() if n not in (evidence.time, "time")}
            ),
        )
        for at, (source, target, item) in enumerate(counted, first_id)
    ]
