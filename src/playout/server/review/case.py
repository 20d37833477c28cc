"""What the page shows of one node: its facts, its rows, its neighbors, and why it is suspect."""

import json
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from playout.core.classes import Label
from playout.core.errors import counted
from playout.decisions.review.desk import Desk
from playout.decisions.review.finding import Finder
from playout.nodes.evidence import IN, Edges, Evidence, Flow
from playout.nodes.explanation import reasons_for
from playout.runtime.arrays import Floats, Ints
from playout.server.records.base import Records
from playout.server.records.cells import CELLS
from playout.server.records.rows import Row, latest_rows
from playout.server.review import words
from playout.server.review.around import drawing
from playout.server.review.typical import Typical

N_ROWS = 25


@dataclass
class Case:
    """Its cost does not grow with the node's edges or rows, but for the model's own forecast."""

    desk: Desk
    records: Records
    typical: Typical
    position: int
    n_rows: int = N_ROWS

    def __post_init__(self) -> None:
        self._view, self._evidence = self.desk.view, Evidence(self.desk.view.model)
        self._model, self._flows = self._view.model, self.typical.flows
        self._noun = "row" if self._model.edge_features else "edge"

    def fields(self) -> dict[str, Any]:
        node, (sought, belief, reasons) = self._view.node(self.position), self.leaning()
        return {
            "node": node,
            "label": self._model.label_of(node),
            "is_skipped": self.position in self.desk.skipped,
            "sought": sought,
            "belief": belief,
            "reasons": reasons,
            "cells": self._cells,
            "facts": self._facts(),
            "events": self._events(),
            "trail": [entry.fields() for entry in self.records.trail.of(self.position)],
            **drawing(self._view, self.position, self._edges),
        }

    def leaning(self) -> tuple[Label, float | None, list[str]]:
        """The class in question, the belief in it, and the facts that speak most for it."""
        desk, sought, belief = self.desk, self.desk.find, None
        found: dict[str, list[tuple[Any, float]]] = {}
        if self._view.labels_at(np.array([self.position]))[0] >= 0:
            return sought, None, []
        if self._view.has_two_sides:
            why = self._view.explain(self.position)
            sought = why.label if sought is None else sought
            belief = self._model.predict_proba_one(why.node).get(sought, 0.0)
            found = reasons_for(why, sought)
        if isinstance(desk.chooser, Finder) and desk.chooser.goes_by_likeness:
            assert desk.chooser.likeness is not None
            found = desk.chooser.likeness.reasons(self._view, self.position)
        named = [(odds, self._of_edges(name, sought)) for name, odds in found.get("Edges", ())]
        named += [(odds, self._of_column(name)) for name, odds in found.get("Columns", ())]
        sentences = [text for _, text in sorted(named, key=lambda each: -each[0])]
        return (
            sought,
            belief,
            list(dict.fromkeys(filter(None, [*sentences, self._of_labels(sought)]))),
        )

    @cached_property
    def _edges(self) -> Edges:
        return self._evidence.edges(self.position)

    @cached_property
    def _labels(self) -> Ints:
        return self._view.labels_at(self._edges.others)

    @cached_property
    def _sizes(self) -> Floats:
        return self._evidence.sizes(self.position, self._flows, self._edges)

    @cached_property
    def _rows(self) -> list[Row]:
        has_rows = self._model.edge_features
        return latest_rows(self.records.journal, self.position, self.n_rows) if has_rows else []

    @cached_property
    def _cells(self) -> list[list[str]]:
        notes = self.records.journal.notes(CELLS, self.position, self.position)
        return [cell for _, cells in notes for cell in cells]

    def _partners(self, is_chosen: Any, label: Label) -> int:
        """How many different nodes with that label lie across those edges."""
        classes = self._model.classes
        has_label = self._labels == (classes.index(label) if label in classes else -9)
        return len(set(self._edges.others[is_chosen & has_label].tolist()))

    def _of_edges(self, name: str, sought: Label) -> str | None:
        at = next((at for at, flow in enumerate(self._flows) if flow.name == name), None)
        if at is None:
            return None
        flow, (count, total), (usual, usual_total) = (
            self._flows[at],
            self._sizes[at],
            self.typical.sizes[at],
        )
        has_amounts = self._evidence.amount is not None
        sentence = words.rows_of(flow, int(count), self._noun)
        sentence += f" totaling {words.number(total)}" * bool(has_amounts and count)
        if n_known := self._partners(flow.has(self._edges), sought):
            least = "" if self._edges.is_whole else "at least "
            sentence += f", {words.PREPOSITIONS[flow.side]} {least}{n_known:,} known as {sought}"
        typical = words.number(usual) + f" totaling {words.number(usual_total)}" * bool(
            has_amounts and usual
        )
        return f"{sentence} (typical: {typical})"

    def _of_column(self, name: Any) -> str | None:
        cells, evidence = dict(self._cells), self._evidence
        if str(name) in cells or name not in self._model.edge_features:
            text = cells.get(str(name), "")
            if not (beside := self.typical.beside(str(name), text)) and not text:
                return f"its {'feature ' * isinstance(name, int)}{name}, or that of its neighbors"
            if beside == text:  # so it is likely the neighbors' values that count
                return f"{'feature ' * isinstance(name, int)}{name}, with that of its neighbors"
            beside = beside if beside.endswith((" this", " it")) else f"typical: {beside}"
            return f"{'feature ' * isinstance(name, int)}{name} is {text or 'missing'} ({beside})"
        if name == evidence.time:
            own, usual = self._spans()
            return f"the timing of its rows: active for {own} (typical: {usual})" if own else None
        if name == evidence.amount:
            parts = [
                f"{words.SIDES[flow.side]}{words.number(own[1])} "
                f"(typical: {words.number(usual[1])})"
                for flow, own, usual in zip(
                    self._flows, self._sizes, self.typical.sizes, strict=True
                )
                if flow.channel is None
            ]
            return f"total {name}: {', '.join(parts)}"
        values = Counter(json.loads(row.cells).get(str(name)) for row in self._rows[:N_ROWS])
        if not (commonest := [each for each in values.most_common(2) if each[0] is not None]):
            return None
        (value, count), n_rows = commonest[0], counted(values.total(), "latest row")
        return f"{name} is {_cell(value)} in {count} of its {n_rows}"

    def _of_labels(self, sought: Label) -> str | None:
        n_labeled = len(set(self._edges.others[self._labels >= 0].tolist()))
        if not (n_known := self._partners(True, sought)):
            return None
        sizes, sample = self._view.class_sizes(), "" if self._edges.is_whole else "sampled "
        usual = words.share(sizes[self._model.classes.index(sought)] / sizes.sum())
        among = counted(n_labeled, f"{sample}labeled neighbor")
        compared = f" (among all labels: {usual})" * self._view.has_two_sides
        return f"{n_known:,} of its {among} {'is' if n_known == 1 else 'are'} {sought}{compared}"

    def _spans(self) -> tuple[str, str]:
        spans = self._evidence.span(self.position), self.typical.span
        own, usual = (
            "" if s is None else words.duration(s, self._evidence.has_dates) for s in spans
        )
        return own, usual

    def _facts(self) -> list[list[str]]:
        """Each is a name, the node's value, and what is typical."""
        typical, amount = self.typical, self._evidence.amount
        cells = dict(self._cells) | {n: "" for n in typical.names if n not in dict(self._cells)}
        facts = [
            [name, text or "missing", typical.beside(name, text)] for name, text in cells.items()
        ]
        degree = self._view.n_neighbors(np.array([self.position]))[0]
        facts.append(["neighbors", f"{degree:,}", words.number(typical.n_neighbors)])
        for flow, own, usual in zip(self._flows, self._sizes, typical.sizes, strict=True):
            if _is_shown(flow, self._flows, self._noun) and (own[0] or usual[0]):
                texts = (
                    words.number(n)
                    + f", {amount} {words.number(total)}" * bool(amount is not None and n)
                    for n, total in (own, usual)
                )
                facts.append([words.rows_of(flow, None, self._noun), *texts])
        return facts + [["active for", *spans] for spans in [self._spans()] if spans[0]]

    def _events(self) -> dict[str, Any]:
        """The newest rows of its log; or, where none are kept, its edges."""
        model, evidence, edges = self._model, self._evidence, self._edges
        if not self._rows:
            kinds, sides = model.edge_options["edge_types"] or (None,), edges.sides == IN
            heaviest = np.argsort(-np.abs(edges.weights), kind="stable")[: self.n_rows].tolist()
            names = ["weight"] * bool((edges.weights != 1).any())
            rows = [
                self._event(
                    edges.others[at],
                    sides[at],
                    kinds[edges.types[at]],
                    None,
                    {"weight": float(f"{edges.weights[at]:.6g}")},
                    names,
                )
                for at in heaviest
            ]
            return {"noun": "edge", "columns": names, "rows": rows, "total": edges.n_all}
        names, amount = [str(n) for n in model.edge_features if n != evidence.time], evidence.amount
        rows = []
        for row in self._rows:
            is_in, cells = row.target == self.position, json.loads(row.cells)
            event = self._event(
                row.source if is_in else row.target, is_in, row.type, row.time, cells, names
            )
            size = cells.get(str(amount))
            rows.append(event | {"amount": size if isinstance(size, int | float) else None})
        total = sum(
            size[0]
            for flow, size in zip(self._flows, self._sizes, strict=True)
            if flow.channel is None
        )
        return {
            "noun": "row",
            "columns": names,
            "rows": rows,
            "total": int(total),
            "amount": amount,
        }

    def _event(
        self,
        other: int,
        is_in: Any,
        kind: str | None,
        time: float | None,
        cells: Any,
        names: list[str],
    ) -> dict[str, Any]:
        node, is_directed = self._view.node(int(other)), self._flows[0].side is not None
        return {
            "time": time,
            "when": words.moment(time, self._evidence.has_dates),
            "direction": ("in" if is_in else "out") if is_directed else None,
            "other": node,
            "label": self._model.label_of(node),
            "type": kind,
            "cells": [_cell(cells.get(name)) for name in names],
        }


def _is_shown(flow: Flow, flows: list[Flow], noun: str) -> bool:
    """Where edges have types, each has its own line. Plain edges are just the neighbors."""
    if flows[-1].channel is not None:
        return flow.channel is not None
    return flow.side is not None or noun == "row"


def _cell(value: Any) -> str:
    return "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)
