"""A small log of payments for the tests of the review of events."""

import csv
import io
from datetime import datetime, timedelta

from fastapi.testclient import TestClient

from playout.cli.commands.log_review import FirstLog
from playout.cli.options.logs import EventLog
from playout.cli.options.reading import TableReading
from playout.server.app import create_app
from playout.server.service import Service
from playout.workflows.reading import Reading

FIRST_TICKET = 6200000000000000001
MARKUP = "=1+<img src=x onerror=alert(1)>"


def ticket(n):
    return str(FIRST_TICKET + n)


def truth(n):
    """One terminal is skimmed."""
    return "fraud" if n % 10 == 3 else "ok"


def payment(n):
    return {
        "time": f"{datetime(2025, 3, 1) + timedelta(hours=n)}",
        "card": f"c{n % 7}",
        "terminal": f"t{n % 10}",
        "memo": MARKUP if n % 3 else "plain",
        "amount": 10.5 + n * 37 % 50,
    }


def log_text(numbers, n_labeled, labels=None):
    """The payments before `n_labeled` have their true labels, and others those of `labels`."""
    lines = [",".join(["payment_id", *payment(0), "label"])]
    for n in numbers:
        label = (labels or {}).get(n, truth(n) if n < n_labeled else "")
        lines.append(",".join(map(str, [ticket(n), *payment(n).values(), label])))
    return "\n".join(lines) + "\n"


def reviewing(folder, log, saved=None, labels=None, **flags):
    """A service as `playout review` starts it."""
    flags = {"ids": ["card,terminal"]} | flags
    first = FirstLog(EventLog(TableReading(), str(log), **flags), labels, Reading())
    model, source = first.read(saved)
    service = Service(folder, lambda: model, lambda: source)
    service.records.aim(service.model, "fraud")
    return service


class Tab:
    """What the page sends."""

    def __init__(self, service):
        self.service = service
        self.http = TestClient(create_app(service), base_url="http://localhost")

    def get(self, route, **query):
        return self.http.get(f"/review/{route}", params=query).raise_for_status().json()

    def case(self, name):
        return self.get("node", node=name)

    def next(self, reviewer="a", **more):
        answer = self.http.post("/review/next", json={"reviewer": reviewer, **more})
        return [card["node"] for card in answer.raise_for_status().json()]

    def move(self, action, name, reviewer="a"):
        return self.http.post(f"/review/{action}", json={"reviewer": reviewer, "node": name})

    def answer(self, name, label, method="POST", **more):
        item = {"ticket": name, "label": label, "reviewer": "Ann", **more}
        return self.http.request(method, "/labels", json=[item])

    def predict(self, n):
        body = {"x": payment(n), "ticket": ticket(n)}
        return self.http.post("/predict", json=body).raise_for_status().json()

    def table(self, name):
        text = self.http.get(name).raise_for_status().text
        return {row["ticket"]: row for row in csv.DictReader(io.StringIO(text))}
