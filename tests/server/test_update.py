"""New files for a model file, a folder and a running server; and what the desk keeps of them."""

import shutil
from contextlib import closing

import pytest
from fastapi.testclient import TestClient

import playout
from playout.cli.commands.serve import Start
from playout.cli.commands.update import run_update
from playout.nodes.arrivals import n_rows_had
from playout.server.app import create_app
from playout.server.journal import Journal, StorageError
from playout.server.service import Service
from playout.workflows.queue import Aim
from playout.workflows.reading import Files, Reading
from playout.workflows.update import Update

pytestmark = pytest.mark.slow

HEAD = "payer,payee,kind,time,amount,memo\n"
MONDAY = "".join(
    f"n{n},n{(n + 1) % 12},transfer,2026-03-02 10:{n:02},{10 + n},rent\n" for n in range(12)
)
TUESDAY = "n0,zebulon,refund,2026-03-03 09:00,147,quokka\nn1,n0,refund,2026-03-03 09:05,53,food\n"


@pytest.fixture
def start(write):
    reading = Reading("payer", "payee", edge_type="kind", directed=True, edge_features=["all"])
    labels = write("node,label\nn1,fraud\nn5,ok\nn6,ok\n", "monday-labels.csv")
    table = write("node,age,town\nn0,30,Oslo\nn1,40,Rome\nn2,50,Rome\n", "monday-table.csv")
    files = reading.node_files(Files(write(HEAD + MONDAY, "monday.csv"), labels, [table]))
    return Start(files, None, None, files.edge_columns)


@pytest.fixture
def open_folder(start, tmp_path):
    def opened(name="desk"):
        return Service(tmp_path / name, lambda: start.build(Aim("fraud")), lambda: start.source)

    return opened


@pytest.fixture
def tuesday(write):
    labels = write("node,label\nzebulon,fraud\nn6,fraud\n", "labels.csv")
    return Files(write(HEAD + TUESDAY), labels, [write("node,age\nn0,31\n", "table.csv")])


def client(service):
    return TestClient(create_app(service), base_url="http://localhost")


def case(http, node):
    return http.get("/review/node", params={"node": node}).raise_for_status().json()


def summary(model):
    return n_rows_had(model), model.labels(), model.predict_proba_one("n0")


def folder_bytes(folder):
    return {p.name: p.read_bytes() for p in folder.iterdir() if p.suffix in (".playout", ".sqlite")}


def test_a_file_and_a_folder_take_in_the_same_and_only_once(open_folder, tuesday, tmp_path, capsys):
    with closing(open_folder()) as service:
        service.model.save(tmp_path / "model.playout")
    results = []
    for state in (tmp_path / "model.playout", tmp_path / "desk"):
        run_update(Update(str(state), tuesday))
        results.append(summary(playout.load(state)))
        run_update(Update(str(state), tuesday))
        assert capsys.readouterr().out == f"Updated {state}.\n{state} is as it was.\n"
        assert summary(playout.load(state)) == results[-1]
    labels = {"n1": "fraud", "n5": "ok", "n6": "fraud", "zebulon": "fraud"}
    assert (results[0][:2], results[0]) == ((14, labels), results[1])


def test_rows_that_come_again_in_another_file_are_shown_once(open_folder, tuesday, write):
    with closing(open_folder()) as service:
        service.update(Update("desk", tuesday))
        service.update(Update("desk", Files(write(HEAD + MONDAY + TUESDAY, "whole.csv"))))
        shown = case(client(service), "n0")
    rows = [(r["direction"], r["other"], r["type"], r["amount"]) for r in shown["events"]["rows"]]
    assert rows == [
        ("in", "n1", "refund", 53),
        ("out", "zebulon", "refund", 147),
        ("in", "n11", "transfer", 21),
        ("out", "n1", "transfer", 10),
    ]
    assert dict(shown["cells"]) == {"age": "31", "town": "Oslo"}
    assert ["outgoing refunds", "1, amount 147", "0"] in shown["facts"]


@pytest.mark.parametrize("bad", ["graph", "labels", "features"])
def test_one_bad_file_keeps_the_good_ones_out(open_folder, tuesday, write, bad):
    texts = {
        "graph": HEAD + "n0,n1,refund,2026-03-03,much,x\n",
        "labels": "node,label\nnobody,ok\n",
    }
    path = write(texts.get(bad, "node,age\nn0,1\nn0,2\n"), "bad.csv")
    files = Files(**vars(tuesday) | {bad: [path] if bad == "features" else path})
    with closing(open_folder()) as service:
        before = summary(service.model)
        with pytest.raises(playout.PlayoutError):
            service.update(Update("desk", files))
        assert summary(service.model) == summary(playout.load(service.folder.path)) == before
        assert service.update(Update("desk", tuesday))[0]


def test_a_spreadsheets_headers_are_understood_and_its_date_numbers_refused(open_folder, write):
    with closing(open_folder()) as service:
        serial = write(HEAD + "n0,n3,refund,46094.41,5,rent\n", "serial.csv")
        with pytest.raises(playout.PlayoutError, match=r"numbers such as 46094\.4; export them as"):
            service.update(Update("desk", Files(serial)))
        service.update(Update("desk", Files(write(HEAD.upper() + MONDAY + TUESDAY))))
        latest = case(client(service), "n0")["events"]["rows"][0]
        assert (n_rows_had(service.model), latest["cells"]) == (14, ["53", "food"])


def test_a_crash_after_the_snapshot_leaves_the_old_model(
    open_folder, tuesday, tmp_path, monkeypatch
):
    def crash(*_):
        shutil.copytree(tmp_path / "desk", tmp_path / "crashed")
        raise StorageError("the disk is full")

    with closing(open_folder()) as service:
        before = summary(service.model)
        monkeypatch.setattr(Journal, "add_update", crash)
        with pytest.raises(StorageError):
            service.update(Update("desk", tuesday))
        monkeypatch.undo()
        assert summary(service.model) == before
    assert summary(playout.load(tmp_path / "crashed")) == before
    with closing(open_folder("crashed")) as service:
        assert summary(service.model) == before
        assert service.update(Update("desk", tuesday))[0]
        assert summary(service.model)[0] == 14


def test_a_file_corrects_a_reviewer_but_does_not_undo_a_correction(open_folder, write):
    with closing(open_folder()) as service:
        http = client(service)
        http.post("/labels", json={"node": "n2", "label": "ok", "reviewer": "Kim"})
        http.put("/labels", json={"node": "n1", "label": "ok", "reviewer": "Kim"})
        labels = write("node,label\nn1,fraud\nn2,fraud\n", "late.csv")
        _, notes = service.update(Update("desk", Files(labels=labels)))
        assert list(map(service.model.label_of, ["n1", "n2"])) == ["ok", "fraud"]
        assert any("reviewers have changed 1 label of the file ('n1')" in note for note in notes)
        said = [(each["label"], each["reviewer"]) for each in case(http, "n2")["trail"]]
        assert said == [("fraud", "late.csv"), ("ok", "Kim")]


def test_rows_and_notes_survive_a_crash_once_and_are_erased_with_their_node(
    open_folder, tuesday, tmp_path
):
    with closing(open_folder()) as service:
        service.update(Update("desk", tuesday))
        http = client(service)
        row = {"time": "2026-03-04 08:00", "amount": 9, "memo": "quokka"}
        edge = {"source": "zebulon", "target": "n3", "type": "refund", "features": row}
        http.post("/edges", json=edge).raise_for_status()
        answer = {"node": "zebulon", "label": "ok", "reviewer": "Kim", "note": "owns a wombat"}
        http.put("/labels", json=answer).raise_for_status()
        before = case(http, "zebulon")
        assert (before["events"]["total"], len(before["events"]["rows"])) == (2, 2)
        shutil.copytree(tmp_path / "desk", tmp_path / "crashed")
    with closing(open_folder("crashed")) as service:
        http = client(service)
        assert case(http, "zebulon") == before
        http.request("DELETE", "/nodes", json={"node": "zebulon"}).raise_for_status()
        kept = b"".join(path.read_bytes() for path in (tmp_path / "crashed").iterdir())
        assert [word in kept for word in (b"zebulon", b"wombat", b"food")] == [False, False, True]
        assert not any(
            "quokka" in row[0] for row in service.journal.query("SELECT cells FROM rows")
        )
        assert [row["other"] for row in case(http, "n0")["events"]["rows"]] == ["n1", "n11", "n1"]


def test_a_running_server_is_updated_by_its_address_and_a_restart_names_the_command(
    serve, start, tuesday, tmp_path, monkeypatch, capfd
):
    token, monday = "a secret for the tests", start.files.graph
    options = [
        monday,
        start.files.labels,
        "--source=payer",
        "--target=payee",
        "--edge-features=all",
    ]
    server = serve(*options, command="review", token=token)
    with pytest.raises(playout.PlayoutError, match="set PLAYOUT_TOKEN"):
        run_update(Update(server.url, tuesday))
    monkeypatch.setenv("PLAYOUT_TOKEN", token)
    run_update(Update(server.url, Files(tuesday.graph, tuesday.labels)))
    assert summary(playout.load(tmp_path / "data"))[0] == 14
    assert list((tmp_path / "data" / "uploads").iterdir()) == []
    server.kill()
    monday.write_text(HEAD + MONDAY + "n4,n9,refund,2026-03-05,1,x\n")
    serve(*options, command="review")
    assert f"playout update {tmp_path / 'data'} --graph {monday}\n" in capfd.readouterr().err


def test_reading_a_folder_changes_none_of_its_files(open_folder, tmp_path):
    with closing(open_folder()) as service:
        client(service).post("/labels", json={"node": "n2", "label": "fraud"})
        before = folder_bytes(tmp_path / "desk")
        assert playout.load(tmp_path / "desk").label_of("n2") == "fraud"
        assert folder_bytes(tmp_path / "desk") == before
    with pytest.raises(playout.PlayoutError, match="not the folder of a service"):
        playout.load(tmp_path)


def test_the_drawing_gives_each_label_its_share_of_the_dots(tmp_path):
    def star():
        model = playout.NodeClassifier(playout.Graph.from_edges([(0, n) for n in range(1, 44)]))
        playout.replay(model, {n: "active" if n <= 25 else "banned" for n in range(1, 44)})
        return model

    with closing(Service(tmp_path, star)) as service:
        shown = case(client(service), 0)
    assert [tuple(group.values()) for group in shown["groups"]] == [
        ("active", 25, 14),
        ("banned", 18, 10),
    ]
    assert [dot["label"] for dot in shown["nodes"][1:]] == ["active"] * 14 + ["banned"] * 10
