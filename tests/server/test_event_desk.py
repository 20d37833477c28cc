"""The review of events, through its routes."""

import shutil
from itertools import count

import polars as pl
import pytest

import playout
from playout.cli.app import app
from playout.core.attachments import stored_model
from playout.server.records import events as event_records
from playout.server.review import event_pasts
from playout.server.service import Service
from tests.server.event_logs import MARKUP, Tab, log_text, payment, reviewing, ticket, truth

pytestmark = pytest.mark.slow

SKIMMED = {ticket(n) for n in (203, 213, 223, 233)}


@pytest.fixture
def log(write):
    return write(log_text(range(240), n_labeled=200), "log.csv")


@pytest.fixture
def tab(tmp_path, log):
    return Tab(reviewing(tmp_path / "data", log))


@pytest.fixture
def after_a_crash(tmp_path):
    numbers = count()
    return lambda: Tab(
        Service(shutil.copytree(tmp_path / "data", tmp_path / str(next(numbers))), None)
    )


def empty_service(tmp_path, **options):
    options = {"ids": ["card", "terminal"]} | options
    return Tab(Service(tmp_path / "data", lambda: playout.EventClassifier(**options)))


def arrays_of(tab):
    return {name: a.tobytes() for name, a in stored_model(tab.service.model).arrays.items()}


def supports(tab):
    return {label: score.support for label, score in tab.service.model.per_class().items()}


def test_the_beliefs_are_those_of_playout_events(tab, log, tmp_path):
    out = tmp_path / "out.csv"
    app(["events", str(log), "--ids=card,terminal", f"--out={out}"], standalone_mode=False)
    expected, ranked = pl.read_csv(out)["p_fraud"], tab.table("/ranked.csv")
    assert set(list(ranked)[:4]) == SKIMMED
    found = [float(ranked[ticket(n)]["p_fraud"]) for n in range(200, 240)]
    assert found == pytest.approx(expected[200:].to_list(), rel=1e-5)
    assert ranked[ticket(203)]["memo"] == f"'{MARKUP}"
    assert "of this terminal are fraud" in ranked[ticket(203)]["reasons"]


def test_a_case_has_its_evidence_and_nothing_later(tab):
    case = tab.case(ticket(213))
    assert (case["label"], case["sought"], case["belief"] > 0.5) == (None, "fraud", True)
    assert "from the event's arrival" in case["remark"]
    reason = "12 of the last 12 labeled events of this terminal are fraud (among all labels: 10%)"
    assert reason in case["reasons"]
    assert not [each for each in case["reasons"] if "memo" in each or "amount" in each]
    facts = {name: rest for name, *rest in case["facts"]}
    assert facts["amount"][0] == str(payment(213)["amount"])
    assert 25 < float(facts["amount"][1]) < 45
    assert facts["earlier fraud with this terminal"] == ["20 of 20 labeled", "10%"]
    assert facts["events of this card in the day before"] == ["3", "3"]

    sharing = [n for n in range(213) if n % 7 == 213 % 7 or n % 10 == 3]
    events = tab.get("node", node=ticket(213), rows=500)["events"]
    assert [row["other"] for row in events["rows"]] == list(map(ticket, sharing[::-1]))
    assert (events["total"], events["amount"]) == (len(sharing), "amount")
    assert {row["type"] for row in events["rows"]} == {"card", "terminal", "card, terminal"}
    assert len(case["events"]["rows"]) == 25
    assert tab.http.get("/review/node?node=1").status_code == 404


def test_a_case_says_when_it_counts_only_the_latest_events(tab, monkeypatch):
    monkeypatch.setattr(event_pasts.Pasts.of, "__defaults__", (5,))
    monkeypatch.setattr("playout.server.review.event_case.MOST_EARLIER", 5)
    events = tab.case(ticket(213))["events"]
    assert (events["total"], "up to 5 for each id" in events["title"]) == (10, True)


def test_the_page_reads_the_events_only_through_indexes(tab):
    database, statements = tab.service.journal._database, []
    database.set_trace_callback(statements.append)
    (first,) = tab.next()
    tab.case(first), tab.get("queue"), tab.get("search", text="c3"), tab.get("progress")
    tab.answer(first, "fraud"), tab.predict(240)
    database.set_trace_callback(None)
    # The two ends of the table are one step each.
    queries = {s for s in statements if " log " in s and s.startswith(("SELECT", "UPDATE"))}
    queries = [s.replace("Inf", "9e999") for s in queries if "WHERE 1 ORDER BY id" not in s]
    plans = {step[3] for s in queries for step in database.execute(f"EXPLAIN QUERY PLAN {s}")}
    assert any("log_link1" in plan for plan in plans)
    assert not [plan for plan in plans if plan == "SCAN log" or "TEMP B-TREE FOR ORDER" in plan]


def test_two_tabs_hold_different_cases_until_a_lease_ends(tab, clock):
    mine, theirs = tab.next("a"), tab.next("b", n=2)
    assert len({*mine, *theirs} & SKIMMED) == 3
    assert tab.next("a") == mine
    assert tab.move("skip", mine[0], "b").status_code == 409
    assert [item["holder"] for item in tab.get("queue")[:4]] == ["a", "b", "b", None]
    assert tab.next("d", among=[ticket(5), ticket(204)], n=2) == [ticket(204)]
    clock.seconds += 601
    assert tab.next("c") == mine
    assert tab.next("a") == theirs[:1]


def test_a_skip_can_be_undone_or_handed_back(tab):
    (first,) = tab.next()
    for _ in range(2):
        tab.move("skip", first).raise_for_status()
    assert (tab.next() != [first], tab.get("progress")["skipped"]) == (True, 1)
    tab.move("undo", first).raise_for_status()
    assert tab.next() == [first]
    tab.move("skip", first), tab.move("hand-back", first)
    assert tab.next("b") == [first]
    actions = [entry["action"] for entry in tab.case(first)["trail"]]
    assert actions == ["put back", "skipped", "taken back", "skipped"]
    assert tab.move("undo", ticket(0)).status_code == 409


def test_an_answer_that_is_changed_before_the_next_event_leaves_no_trace(tab, after_a_crash):
    twin = after_a_crash()
    tab.answer(ticket(203), "ok").raise_for_status()
    assert tab.answer(ticket(203), "fraud").status_code == 409
    tab.answer(ticket(203), "fraud", "PUT").raise_for_status()
    tab.answer(ticket(204), "fraud"), tab.move("undo", ticket(204))
    assert "not learned" in tab.case(ticket(203))["remark"]
    twin.answer(ticket(203), "fraud")
    assert tab.predict(243) == twin.predict(243)
    assert supports(tab) == {"fraud": 21, "ok": 180}
    assert arrays_of(tab) == arrays_of(twin)
    assert tab.table("/labels.csv")[ticket(203)]["learned_as"] == ""


def test_a_later_change_is_kept_and_says_what_the_model_learned(tab):
    tab.answer(ticket(203), "ok"), tab.predict(240)
    before = arrays_of(tab)
    tab.answer(ticket(203), "fraud", "PUT", note="=a slip").raise_for_status()
    case, row = tab.case(ticket(203)), tab.table("/labels.csv")[ticket(203)]
    assert arrays_of(tab) == before
    assert (case["label"], "learned it as ok" in case["remark"]) == ("fraud", True)
    assert [(each["label"], each["was"]) for each in case["trail"]] == [
        ("fraud", "ok"),
        ("ok", None),
    ]
    exported = [row[name] for name in ("label", "kind", "reviewer", "note", "learned_as")]
    assert exported == ["fraud", "reviewed", "Ann", "'=a slip", "ok"]


def test_a_crash_loses_no_answer_skip_or_lease(tab, after_a_crash):
    first, second, third = tab.next(n=3)
    tab.answer(first, "fraud", note="called"), tab.predict(240), tab.answer(first, "ok", "PUT")
    tab.answer(second, "ok"), tab.move("undo", second), tab.move("skip", second)
    tab.answer(ticket(240), "new class")
    again = after_a_crash()
    for route in "progress", "queue", "history":
        assert again.get(route) == tab.get(route)
    for name in first, second, ticket(240):
        assert again.case(name) | {"facts": 0} == tab.case(name) | {"facts": 0}
    assert again.table("/labels.csv") == tab.table("/labels.csv")
    assert (again.next(), again.get("progress")["reviewed"]) == ([third], 2)
    assert again.predict(241) == tab.predict(241)
    assert "new class" in playout.load(tab.service.folder.path).classes


def test_search_finds_a_ticket_its_start_and_an_id(tab):
    def found(text):
        return [item["node"] for item in tab.get("search", text=text)]

    assert found(ticket(5)) == [ticket(5)]
    assert found(ticket(9)[:-1]) == list(map(ticket, range(9, 19)))
    assert found("t3")[:2] == [ticket(233), ticket(223)]
    assert found("%") == []


def test_a_program_may_send_a_label_that_a_reviewer_has_given(tab):
    def send(*pairs, **headers):
        items = [{"ticket": ticket(n), "label": label} for n, label in pairs]
        return tab.http.post("/labels", json=items, headers=headers).status_code

    tab.answer(ticket(203), "fraud"), tab.predict(240), tab.answer(ticket(213), "fraud")
    assert send((204, "ok"), (203, "ok")) == 409
    assert send((204, "ok"), (204, "ok")) == 422
    for _ in range(2):
        pairs = (203, "fraud"), (213, "fraud"), (204, "ok")
        assert send(*pairs, **{"Idempotency-Key": "k"}) == 200
    tab.predict(241)
    assert supports(tab) == {"fraud": 22, "ok": 181}
    assert tab.case(ticket(204))["label"] == "ok"


def test_an_event_amid_a_batch_does_not_fail_a_label_that_was_held(tmp_path, log):
    tab = Tab(reviewing(tmp_path / "data", log, delay="3d"))
    batch = [{"x": payment(400), "label": "ok"}, {"ticket": ticket(199), "label": "ok"}]
    assert tab.http.post("/labels", json=batch).status_code == 200
    assert sum(supports(tab).values()) == 201


def test_a_forecast_from_before_any_label_has_no_belief_and_comes_last(tmp_path, write):
    tab = Tab(reviewing(tmp_path / "data", write(log_text(range(90), 80, {0: ""}))))
    assert list(tab.table("/ranked.csv"))[-1] == ticket(0)
    case = tab.case(ticket(0))
    assert (case["belief"], "has no belief" in case["remark"]) == (None, True)


def test_a_service_queues_the_forecasts_that_have_tickets(tmp_path):
    tab = empty_service(tmp_path)
    assert (tab.get("queue"), tab.get("progress")["reviewed"]) == ([], 0)
    assert tab.table("/ranked.csv") == tab.table("/labels.csv") == {}
    tab.http.post("/labels", json=[{"x": payment(n), "label": truth(n)} for n in range(90)])
    (
        tab.http.post("/events", json={"x": payment(90)}),
        tab.http.post("/predict", json={"x": payment(91)}),
    )
    for n in 92, 93, 93, 94, 95:
        tab.predict(n)
    tab.http.post("/labels", json={"ticket": ticket(95), "label": "ok"})
    assert {item["node"] for item in tab.get("queue")} == set(map(ticket, (92, 93, 94)))
    tab.service.records.aim(tab.service.model, "fraud")
    assert tab.next() == [ticket(93)]
    assert tab.case(ticket(93))["belief"] == pytest.approx(
        tab.predict(93)["probabilities"]["fraud"]
    )
    assert "No forecast waits" in tab.case("event-91")["remark"]
    assert tab.http.get("/review").status_code == tab.http.get("/static/case.js").status_code == 200

    tab.http.post("/predict", json={"x": payment(96), "ticket": ticket(93)})
    assert ["terminal", "t6", ""] in tab.case(ticket(93))["facts"]
    assert len(tab.get("queue")) == 3


def test_joined_ids_link_a_sender_to_what_it_received(tmp_path):
    tab = empty_service(tmp_path, ids=[("sender", "receiver")])
    for n, (sender, receiver) in enumerate([(1, 2), (3, 4), (2.0, None)]):
        x = {"time": n, "sender": sender, "receiver": receiver}
        tab.http.post("/predict", json={"x": x, "ticket": n}).raise_for_status()
    assert [(row["other"], row["type"]) for row in tab.case("2")["events"]["rows"]] == [
        ("0", "sender")
    ]


def test_a_service_keeps_all_of_its_events_only_once_a_review_begins(tmp_path, monkeypatch):
    monkeypatch.setattr(event_records, "MOST_UNREVIEWED", 3)
    tab = empty_service(tmp_path)
    for n in range(12):
        tab.predict(n)
        if n == 7:
            tab.next()
    assert set(tab.table("/ranked.csv")) == set(map(ticket, range(5, 12)))
    case = tab.case(ticket(11))
    assert "leave out 5 older events" in case["remark"]
    assert not any(typical for *_, typical in case["facts"])


def test_a_saved_model_gets_its_cases_from_the_log_that_it_has_had(tab, log, tmp_path):
    saved = tmp_path / "model"
    app(["events", str(log), "--ids=card,terminal", f"--save={saved}"], standalone_mode=False)
    later = Tab(reviewing(tmp_path / "later", log, saved))
    assert later.service.model.n_events == 240
    assert "leave out" not in later.case(ticket(213))["remark"]
    assert later.table("/ranked.csv").keys() == tab.table("/ranked.csv").keys()
    assert later.case(ticket(213))["events"] == tab.case(ticket(213))["events"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "nothing to review"),
        ("log.csv --events --find spam", "give --find one of"),
        ("log.csv --events --audit 0.2", "drop --audit"),
        ("log.csv --events --directed", "--directed is for graphs"),
        ("log.csv --events --features log.csv", "drop --features"),
        ("log.csv --delay soon", "is no duration"),
        ("log.csv labels.csv --events", "no event has a ticket of labels.csv"),
        ("--model m --delay 7d", "name a GRAPH or a log too"),
        ("log.csv --delay 7d --data data", "made without that --delay"),
    ],
)
def test_a_bad_start_is_refused(tab, write, tmp_path, monkeypatch, flags, message):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("os.umask", lambda mask: 0)
    tab.service.close()
    write("ticket,label\n7,ok\n", "labels.csv")
    with pytest.raises(playout.PlayoutError, match=message):
        app(["review", "--port=0", *flags.split()], standalone_mode=False)
    assert not list(tmp_path.glob("*.review/snapshot*"))
