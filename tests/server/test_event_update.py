"""The daily routine for events: `playout update` on a model file, a folder and a server."""

import shutil

import pytest

import playout
from playout.cli.app import app
from playout.core.attachments import stored_model
from playout.server.journal import StorageError
from playout.server.service import Service
from playout.workflows.reading import Files
from playout.workflows.update import Update
from tests.server.event_logs import Tab, log_text, reviewing, ticket

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch, write):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("os.umask", lambda mask: 0)
    write(log_text(range(120), n_labeled=100), "day1.csv")
    write(log_text(range(150), n_labeled=110), "whole.csv")
    write(log_text([*range(100, 110), *range(120, 150)], n_labeled=110), "new.csv")


@pytest.fixture
def tab(tmp_path):
    return Tab(reviewing(tmp_path / "data", "day1.csv"))


def run(words):
    app(words.split(), standalone_mode=False)


def update(tab, log=None, labels=None):
    return tab.service.update(Update("data", Files(log, labels)))


def arrays_of(model):
    return {name: array.tobytes() for name, array in stored_model(model).arrays.items()}


def supports(tab):
    return {label: score.support for label, score in tab.service.model.per_class().items()}


@pytest.mark.parametrize("log", ["whole.csv", "new.csv"])
def test_a_model_file_becomes_what_resume_makes_of_it(tmp_path, capsys, log):
    run("events day1.csv --ids card,terminal --delay 5h --save model")
    run(f"events {log} --resume model --save resumed")
    run(f"update model --log {log}")
    assert arrays_of(playout.load("model")) == arrays_of(playout.load("resumed"))
    before = (tmp_path / "model").read_bytes()
    run(f"update model --graph {log}")
    assert (tmp_path / "model").read_bytes() == before
    assert capsys.readouterr().out.endswith("Updated model.\nmodel is as it was.\n")


def test_a_model_file_takes_labels_for_the_tickets_that_it_was_asked_with(write):
    model = playout.EventClassifier([0, 1], ids=["card"])
    model.predict_one({"time": 1, "card": 1}, ticket=7)
    model.save("model")
    write("ticket,label\n8,1\n", "other.csv"), write("ticket,label\n7,1\n8,1\n", "labels.csv")
    with pytest.raises(playout.PlayoutError, match="pass the labeled rows with --log"):
        run("update model --labels other.csv")
    run("update model --labels labels.csv")
    assert playout.load("model").per_class()[1].support == 1


@pytest.mark.parametrize("log", ["whole.csv", "new.csv"])
def test_new_rows_join_the_queue_and_labeled_ones_leave_it(tab, tmp_path, log):
    changed, notes = update(tab, log)
    assert (changed, "30 new events" in notes[-1], "10 new labels" in notes[-1]) == (True,) * 3
    assert update(tab, log)[0] is False
    again = Tab(Service(shutil.copytree("data", tmp_path / "copy"), None))
    for each in tab, again:
        assert set(each.table("/ranked.csv")) == set(map(ticket, range(110, 150)))
        assert supports(each) == {"fraud": 11, "ok": 99}
    assert "learned it as fraud" in tab.case(ticket(103))["remark"]


def test_a_log_that_comes_again_undoes_no_answer(tmp_path, write):
    tab = Tab(reviewing(tmp_path / "data", "day1.csv", delay="2d"))
    tab.answer(ticket(99), "fraud", "PUT"), tab.answer(ticket(103), "ok")
    update(tab, write(log_text(range(200), n_labeled=104)))
    assert [tab.case(ticket(n))["label"] for n in (99, 103)] == ["fraud", "fraud"]
    assert tab.case(ticket(103))["trail"][0]["action"] == "from a file"
    assert supports(tab) == {"fraud": 12, "ok": 92}
    assert not any(row["learned_as"] for row in tab.table("/labels.csv").values())


def test_a_table_of_labels_names_events_by_their_tickets(tab, write):
    rows = f"{ticket(113)},fraud\n{ticket(143)},fraud\n{ticket(0)},fraud\n5,ok\n"
    notes = " ".join(update(tab, "new.csv", write(f"payment_id,label\n{rows}"))[1])
    assert "1 unknown ticket ('5')" in notes
    assert "could not learn 1 new label" in notes
    exported = tab.table("/labels.csv")
    found = [
        (exported[ticket(n)]["label"], exported[ticket(n)]["learned_as"]) for n in (113, 143, 0)
    ]
    assert found == [("fraud", ""), ("fraud", ""), ("fraud", "ok")]
    assert supports(tab)["fraud"] == 13


def test_the_export_can_start_another_review(tab, write, tmp_path):
    tab.answer(ticket(103), "fraud")
    labels = write(tab.http.get("/labels.csv").text, "labels.csv")
    other = Tab(reviewing(tmp_path / "other", "day1.csv", labels=labels))
    assert supports(other) == {"fraud": 11, "ok": 90}


def test_a_row_of_the_log_labels_the_event_that_was_predicted_under_its_ticket(tab, write):
    tab.predict(123), tab.predict(124)
    notes = update(tab, write(log_text([123, 124, 125], n_labeled=124)))[1]
    assert ("1 new event," in notes[-1], "1 new label" in notes[-1]) == (True, True)
    tab.predict(126)
    assert (tab.case(ticket(123))["label"], supports(tab)["fraud"]) == ("fraud", 11)
    assert tab.service.model.n_events == 124


def test_a_row_that_comes_too_late_is_evidence_and_no_case(tab, write):
    late = log_text([50], n_labeled=0).replace(ticket(50), "9").replace(":00:00", ":30:00")
    assert "leaves out 1 row" in " ".join(update(tab, write(late))[1])
    assert "9" not in tab.table("/ranked.csv")
    assert "9" in [row["other"] for row in tab.case(ticket(60))["events"]["rows"]]


def test_rows_without_times_or_names_are_known_by_their_places(tmp_path, write):
    def log(n_rows):
        rows = (f"c{n % 7},{['ok', 'fraud'][n % 7 == 0] * (n < 30)}\n" for n in range(n_rows))
        return write("card,label\n" + "".join(rows), f"{n_rows}.csv")

    tab = Tab(reviewing(tmp_path / "data", log(35), ids=["card"]))
    update(tab, log(40))
    assert set(tab.table("/ranked.csv")) == {f"event-{n}" for n in range(31, 41)}
    assert tab.next() == ["event-36"]


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ("ticket,label\n5,ok\n", "no event has a ticket"),
        (f"ticket,label\n{ticket(113)},ok\n{ticket(113)},fraud\n", "line 3: .* another label"),
        ("a,b,label\nx,y,ok\n", "needs a column of tickets"),
        (f"ticket,label\n{ticket(113)},Fraud\n", "'Fraud' is none of"),
    ],
)
def test_a_bad_table_of_labels_keeps_the_log_out_too(tmp_path, write, labels, message):
    tab = Tab(reviewing(tmp_path / "data", "day1.csv", classes="ok,fraud"))
    before = arrays_of(tab.service.model), tab.get("queue")
    with pytest.raises(playout.PlayoutError, match=message):
        update(tab, "whole.csv", write(labels))
    assert (arrays_of(tab.service.model), tab.get("queue")) == before
    assert update(tab, "whole.csv")[0]


def test_a_full_disk_leaves_the_review_as_it_was(tab, monkeypatch):
    def refuse(_):
        raise StorageError("the disk is full")

    tab.answer(ticket(113), "fraud")
    before = arrays_of(tab.service.model), tab.get("queue")
    monkeypatch.setattr(tab.service.journal, "add_update", refuse)
    with pytest.raises(StorageError):
        update(tab, "whole.csv")
    assert (arrays_of(tab.service.model), tab.get("queue")) == before


def test_a_restart_names_the_command_and_that_reaches_the_server(serve, tmp_path, capfd):
    flags = "day1.csv", "--events", "--ids=card,terminal", "--find=fraud"
    serve(*flags, command="review").kill()
    shutil.copy("whole.csv", "day1.csv")
    server = serve(*flags, command="review")
    command = capfd.readouterr().err.strip().rpartition("run: playout ")[2]
    assert command == f"update {tmp_path / 'data'} --log day1.csv"
    run(command)
    server.kill()
    assert playout.load("data").n_events == 150
    run("update data --log new.csv")
    assert "0 new events" in capfd.readouterr().err
