"""Serving an event classifier, for which a prediction is a write."""

import asyncio
import shutil
import subprocess
import sys
from itertools import count

import httpx
import polars as pl
import pytest
from fastapi.testclient import TestClient

import playout
from playout.cli.app import app
from playout.core.attachments import stored_model
from playout.events import questions
from playout.learning.fitted.models import FIT_ENDS
from playout.server import events
from playout.server.app import create_app
from playout.server.journal import StorageError
from playout.server.pacing import steps
from playout.server.service import Service

IDS = [("sender", "receiver"), "device"]


def event(t, **more):
    ids = {"sender": t % 11, "receiver": f"r{t % 7}", "device": t % 5}
    return {"at": 1.7e9 + 60 * t, **ids, "amount": 5.0 + t * 37 % 100, "shop": "ab"[t % 2]} | more


def label(t):
    return "fraud" if t % 11 == 3 else "ok"


def asked(times):
    return [{"x": event(t), "ticket": t} for t in times]


def labels(times):
    return [{"x": None, "ticket": t, "label": label(t)} for t in times]


def new_model(classes=("ok", "fraud")):
    return playout.EventClassifier(classes, time="at", ids=IDS)


def audited():
    return playout.ErrorControl(new_model(), 0.2, audit=0.3).model


def all_of(stored):
    stored = stored_model(stored.model) if isinstance(stored, Service) else stored
    return repr(stored.fields), {name: array.tobytes() for name, array in stored.arrays.items()}


def client(service):
    return TestClient(create_app(service), base_url="http://localhost")


@pytest.fixture(autouse=True)
def short_steps(monkeypatch):
    monkeypatch.setattr(steps, "SLICE_SECONDS", 0.0)


@pytest.fixture
def service(tmp_path):
    return Service(tmp_path / "data", audited)


@pytest.fixture
def after_a_crash(tmp_path):
    numbers = count()
    return lambda: Service(shutil.copytree(tmp_path / "data", tmp_path / str(next(numbers))), None)


def test_it_answers_as_the_library_does_and_survives_a_kill_amid_a_fit(serve, tmp_path):
    flags = "--time=at", "--ids=sender+receiver,device", "--cost=fraud=3", "--per-class"
    flags += "--events", "--max-error=0.2", "--audit-sets=0.3"
    server = serve(*flags)
    twin = playout.load(tmp_path / "data/snapshot-0.playout")
    sure, audits = twin._attached.get(playout.ErrorControl), 0
    for t in range(160):
        if twin.rounds == 108:
            assert twin._learner.state.signals[-1].models.clock[FIT_ENDS] > 108
            server.kill()
            server = serve(*flags)
        x = event(t, **({"late": t % 3} if t > 50 else {}))
        answer = server.http.post("/predict", json={"x": x, "ticket": t}).json()
        assert answer["prediction"] == twin.predict_one(x, ticket=t)
        assert answer["probabilities"] == twin.predict_proba_one(x)
        assert set(answer["set"]) == sure.predict_set_one(x, ticket=t)
        assert answer["audit"] == sure.is_audit(x, ticket=t)
        audits += answer["audit"]
        if t % 10 == 0:
            server.http.post("/events", json={"x": event(t, device="d")}).raise_for_status()
            twin.observe_one(event(t, device="d"))
        if t >= 5:
            late = {"ticket": str(t - 5), "label": label(t - 5)}
            server.http.post("/labels", json=late).raise_for_status()
            twin.learn_one(None, late["label"], ticket=t - 5)
    assert audits
    why, reasons = server.http.get("/explain?ticket=159").json(), twin.explain_one(ticket=159)
    assert list(why["reasons"].items()) == list(reasons.reasons.items())[:20]
    status = server.http.get("/status").json()
    assert [status[key] for key in ("events", "open", "rounds")] == [176, 5, 155]
    assert status["ids"] == [["sender", "receiver"], "device"]
    assert status["per_class"]["fraud"]["recall"] == twin.per_class()["fraud"].recall
    assert status["rare_class"]["label"] == "fraud"
    assert status["error_control"]["misses"] == sure.misses
    bounds = [each["bound"] for each in server.http.get("/certificates").json()]
    assert bounds == [each.bound for each in twin.certificates()]
    metrics = server.http.get("/metrics").text
    assert "playout_events_total 176" in metrics
    assert 'playout_class_support{class="fraud"} 14' in metrics
    assert 'against="a class for each device that changes, in hindsight"' in metrics


@pytest.mark.slow
def test_a_snapshot_amid_a_fit_changes_no_later_forecast(service, after_a_crash):
    def play(service, times):
        answers = []
        for t in times:
            answers += service.predict(asked([t]))
            service.write("labels", labels([t - 5] if t >= 5 else []), None)
        return answers

    play(service, range(110))
    assert service.model._learner.state.signals[-1].models.clock[FIT_ENDS]
    steps.finish(service.snapshots.taking(service.model))
    play(service, range(110, 113))
    assert play(after_a_crash(), range(113, 170)) == play(service, range(113, 170))


NUMBER, TEXT = {"x": event(9, new=1)}, {"x": event(9, new="one")}
OK = {"label": "ok"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("route", "batch", "message"),
    [
        ("/predict", [NUMBER, TEXT], "'new' is a number in one event"),
        ("/predict", [NUMBER] * 300 + [TEXT], "'new' is a number in one event"),
        ("/predict", [NUMBER, {"x": event(9, amount="much")}], "began with a number"),
        ("/predict", [NUMBER, {"x": event(9, at=None)}], "give each event a time"),
        ("/predict", [NUMBER, {"x": event(9, label="ok")}], "no forecast may see"),
        ("/predict", [NUMBER, {"x": event(9, at=1e300)}], "out of range"),
        ("/predict", [NUMBER, {"x": event(9, at=1e-300)}], "out of range"),
        ("/predict", [NUMBER, {"ticket": 9}], "body.1.x"),
        ("/events", [NUMBER, TEXT], "'new' is a number in one event"),
        ("/events", [NUMBER, {"x": {"at": 1}}], "none of the id columns"),
        ("/labels", [NUMBER | OK, TEXT | OK], "'new' is a number in one event"),
        # The first event adds no column, as its ticket is open, and so the second would.
        ("/labels", [TEXT | OK | {"ticket": 0}, NUMBER | OK, TEXT | OK], "'new' is a category"),
        ("/labels", labels([0, 9]), "ticket 9 has no open forecast"),
        ("/labels", [*labels([0]), {"ticket": "0"} | OK], "labels ticket '0' twice"),
        ("/labels", [NUMBER | OK | {"ticket": 0}, *labels([0])], "labels ticket 0 twice"),
        ("/labels", [*labels([0]), OK], "must name its event"),
        ("/labels", [*labels([0]), {"ticket": 1, "label": "odd"}], "not among the declared"),
    ],
)
def test_a_bad_batch_teaches_nothing(service, route, batch, message):
    service.predict(asked(range(3)))
    before = all_of(service), service.journal.last_id
    answer = client(service).post(route, json=batch)
    assert answer.status_code == 422
    assert message in answer.json()["detail"]
    assert (all_of(service), service.journal.last_id) == before


@pytest.mark.slow
def test_a_retry_changes_nothing(service, after_a_crash):
    http = client(service)
    http.post("/labels", json=[{"x": event(t), "label": label(t)} for t in range(40)])
    requests = [
        ("/predict", asked([40])[0]),
        ("/predict", asked(range(41, 90))),
        ("/events", {"x": event(90)}),
        ("/labels", labels(range(40, 45))),
    ]
    for route, body in requests:
        first = http.post(route, json=body, headers={"Idempotency-Key": route})
        before = all_of(service)
        for each in service, after_a_crash():
            again = client(each).post(route, json=body, headers={"Idempotency-Key": route})
            assert (again.status_code, again.json()) == (200, first.json())
            assert all_of(each) == before


def test_a_retry_after_other_labels_gets_its_first_set(service):
    first = service.predict(asked(range(200, 220)))
    service.write("labels", [{"x": event(t), "ticket": t, "label": "ok"} for t in range(90)], None)
    before = all_of(service)
    assert service.predict(asked(range(200, 220))) == first
    assert all_of(service) == before


@pytest.mark.slow
@pytest.mark.parametrize("n_events", [1, 50])
def test_a_prediction_that_the_log_refuses_is_not_applied(service, monkeypatch, n_events):
    def refuse(*_):
        raise StorageError("the disk is full")

    http, before = client(service), all_of(service)
    with monkeypatch.context() as full:
        full.setattr(service.journal, "append", refuse)
        assert http.post("/predict", json=asked(range(n_events))).status_code == 507
    assert all_of(service) == before
    assert http.get("/health").json() == {"status": "read-only"}
    assert http.post("/predict", json=asked(range(n_events))).status_code == 200


def test_a_long_batch_of_predictions_is_whole_after_a_crash(service, after_a_crash):
    for _ in service.predicting(asked(range(50))):
        if service.model.n_events:
            break
    assert service.model.n_events < after_a_crash().model.n_events == 50


@pytest.mark.slow
def test_predictions_amid_a_batch_are_replayed_where_they_fell(service, after_a_crash):
    times = count(100)
    for batch in (
        service.predicting(asked(range(40))),
        service.writing("labels", labels(range(40)), None),
    ):
        for _ in batch:
            service.predict(asked([next(times)]))
    assert next(times) > 150
    assert all_of(after_a_crash()) == all_of(service)


@pytest.mark.slow
def test_a_prediction_that_fails_amid_a_batch_applies_nothing_twice(service, monkeypatch):
    faults, answer = [MemoryError()], events.answers

    def fail_once(*given):
        if faults:
            raise faults.pop()
        return answer(*given)

    monkeypatch.setattr(events, "answers", fail_once)
    for _ in service.writing("observations", [{"x": event(t)} for t in range(30)], None):
        if faults and service.model.n_events:
            with pytest.raises(MemoryError):
                service.predict(asked([30]))
    assert service.model.n_events == 31


@pytest.mark.slow
def test_only_a_prediction_with_a_new_column_waits_for_a_batch(service, after_a_crash):
    service.predict(asked([0]))
    batch = [{"x": event(t)} for t in range(99)] + [{"x": event(99, new="one")}]

    async def race():
        transport = httpx.ASGITransport(create_app(service))
        async with httpx.AsyncClient(transport=transport, base_url="http://localhost") as http:
            writing = asyncio.create_task(http.post("/events", json=batch))
            while service.model.n_events == 1 and not writing.done():
                await asyncio.sleep(0)
            (await http.post("/predict", json=asked([1]))).raise_for_status()
            assert service.model.n_events < 100
            (await http.post("/predict", json=NUMBER)).raise_for_status()
            assert service.model.n_events == 103
            (await writing).raise_for_status()

    asyncio.run(race())
    assert all_of(after_a_crash()) == all_of(service)


def test_no_label_loses_its_forecast_between_the_check_and_its_turn(service, monkeypatch):
    service.predict(asked(range(3)))
    n_slots = len(service.model._store.data.pending.tickets)
    monkeypatch.setattr(questions, "MAX_PENDING", n_slots)
    assert not service.model._questions.may_interrupt(asked([3]))
    others = [{"x": event(t), "ticket": None, "label": "ok"} for t in range(3, n_slots + 1)]
    with pytest.raises(playout.PlayoutError, match="could push out"):
        service.write("labels", others + labels([0]), None)
    service.write("labels", others + labels([1]), None)


def test_a_snapshot_has_nothing_of_a_later_prediction(service):
    before, copying = all_of(service), service.snapshots.copying(service.model)
    with pytest.raises(StopIteration) as end:
        next(copying)
    service.predict(asked(range(3)))
    assert all_of(end.value.value.stored) == before


@pytest.fixture
def holding(tmp_path):
    """A service from a saved model, whose 30 labels are due from the event 100 on."""
    model = new_model(classes=None)
    rows = pl.DataFrame([event(t) | {"y": label(t)} for t in range(30)])
    piece = {name: rows[name].to_list() for name in event(0)}
    model._player().play(piece, rows["y"].to_list(), rows["at"].to_numpy() + 6000)
    return Service(tmp_path / "data", lambda: model)


@pytest.mark.slow
def test_a_prediction_reveals_the_labels_that_a_saved_model_holds_back(holding, after_a_crash):
    http = client(holding)
    assert http.get("/status").json()["held_labels"] == 30
    http.post("/predict", json=asked([119])).raise_for_status()
    status = http.get("/status").json()
    assert (status["held_labels"], status["rounds"]) == (10, 20)
    bounds = [each["bound"] for each in http.get("/certificates").json()]
    assert bounds == [each.bound for each in holding.model.certificates()]
    assert all_of(after_a_crash()) == all_of(holding)


@pytest.mark.slow
def test_labels_that_are_held_back_keep_room_for_their_classes(holding):
    batch = [{"x": event(30), "ticket": None, "label": n} for n in range(999)]
    with pytest.raises(playout.PlayoutError, match="'998' cannot be one more class"):
        holding.write("labels", batch, None)


@pytest.mark.slow
@pytest.mark.parametrize("first", [0, 1.7e9, -1e30])
def test_extreme_numbers_break_no_forecast_and_no_replay(service, after_a_crash, first):
    http, odd = client(service), [0, 5e-324, 1.7e308, -1.7e308, 1e-300, 2**53, -1]
    times = [0, 1e-30, 1.0000001e-30, 1e9, 1e30, -1e30, 1e30]
    for t in range(130):
        at = first if t == 0 else times[t // 20]
        x = event(t, at=at, amount=odd[t % 7], size=odd[t % 5], born="0001-01-01")
        for answer in (
            http.post("/predict", json={"x": x, "ticket": t}),
            http.get(f"/explain?ticket={t}") if t % 10 == 9 else None,
            http.post("/labels", json=labels([t])),
        ):
            assert not answer or (answer.status_code == 200 and "NaN" not in answer.text)
    assert all_of(after_a_crash()) == all_of(service)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--events --bandit --classes a,b", "drop --bandit"),
        ("--events --find fraud --audit 0.1", "drop --audit"),
        ("--model events --find spam", "give --find one of"),
        ("--ids card --directed", "drop the options of graphs"),
        ("--events --by user", "drop --sequence and --by"),
        ("--ids card+", "has an empty name"),
        ("--ids card,card", "different columns"),
        ("--model events --time when", "made with --time at"),
        ("--model events --ids sender,receiver", r"made with --ids sender\+receiver,device"),
        ("--model events --cost fraud=2", "made with no --cost"),
        ("--model sequence --events", "has sequences; drop --events"),
    ],
)
def test_options_that_do_not_go_with_events_are_refused(tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("os.umask", lambda mask: 0)
    new_model().save("events")
    playout.SequenceClassifier().save("sequence")
    with pytest.raises(playout.PlayoutError, match=message):
        app(["serve", "--data=data", "--port=0", *flags.split()], standalone_mode=False)
    assert not list(tmp_path.glob("data/snapshot*"))


@pytest.mark.slow
def test_a_flag_that_contradicts_the_folder_is_refused(service, tmp_path, monkeypatch):
    monkeypatch.setattr("os.umask", lambda mask: 0)
    service.close()
    with pytest.raises(playout.PlayoutError, match="drop --ids, or pass another --data"):
        app(["serve", f"--data={tmp_path / 'data'}", "--port=0", "--ids=a"], standalone_mode=False)


WAITS = """
import sys
from pathlib import Path
from playout import ErrorControl, EventClassifier
from playout.runtime.cache import KernelCache
from playout.server.service import Service
from playout.workflows.warm_up import warm_up

first = ErrorControl(EventClassifier(ids=["card", "shop"]), 0.1, audit=0.2).model
service = Service(Path(sys.argv[1]), lambda: first)
warm_up(service.model)
modules = set(sys.modules)
# Numba asks its cache for each kernel that is not loaded yet.
load, waits = KernelCache.load_overload, []
KernelCache.load_overload = lambda *given: waits.append(given[1]) or load(*given)
for t in range(400):
    x = {"time": f"2024-01-01 {t // 60:02}:{t % 60:02}", "card": t % 99, "shop": t % 4}
    x |= {"amount": t % 3, "on": "2023-01-01", "kind": "ab"[t % 2]} if t > 150 else {}
    service.predict([{"x": x, "ticket": t}])
    service.write("observations", [{"x": x}], None)
    if t % 50 == 49:
        service.model.explain_one(ticket=t)
    service.write("labels", [{"x": x, "ticket": t if t % 4 else None, "label": t % 3}], None)
service.model.per_class()
service.close()
print(waits, sorted(set(sys.modules) - modules))
"""


@pytest.mark.slow
def test_no_request_waits_for_the_compiler_or_an_import(tmp_path):
    assert subprocess.check_output([sys.executable, "-c", WAITS, tmp_path], text=True) == "[] []\n"
