"""Whatever is attached to a model hears of all that happens to it, and needs no code elsewhere."""

import copy
import pickle
import shutil
from contextlib import closing

import pytest
from fastapi.testclient import TestClient

import playout
from playout import Bandit, ErrorControl, NodeClassifier, Review, SequenceClassifier, replay
from playout.core.attachments import Account, Attachment, attached_to
from playout.potentials import Imbalance
from playout.server.app import create_app
from playout.server.service import Service
from playout.storage.model_file import Stored
from playout.workflows.attachments import ATTACHMENTS
from tests.graphs import planted

GRAPH, PAIRS = planted(60, 3, seed=0)


class Diary(Attachment):
    """A new kind of attachment. All of it is here, but for its line in ATTACHMENTS."""

    _field = "diary"

    def __init__(self, model):
        self.heard = []
        self._attach(model)

    def of(self, what):
        return [tuple(rest) for kind, *rest in self.heard if kind == what]

    def _on_forecast(self, asked):
        self.heard.append(["forecast", asked.x])

    def _on_label(self, asked, label):
        self.heard.append(["label", asked.x, label])

    def _on_correction(self, x, label):
        self.heard.append(["correction", x, label])

    def _on_removal(self, x):
        key = self._keys.key
        self.heard = [entry for entry in self.heard if key(entry[1]) != key(x)]

    def _answer(self, x, ticket, prediction):
        return {"times_asked": self.of("forecast").count((x,))}

    def _columns(self, classes, beliefs):
        return {"doubt": 1 - beliefs.max(axis=1, initial=0)}

    def _account(self, columns):
        size = len(self.heard)
        return Account(
            status={"diary": self.heard},
            counters={"diary_entries": ("Entries.", size)},
            summary={"diary": size},
            title="Diary",
            sentences=[f"It has {size} entries."],
        )

    def _stored(self):
        return Stored({self._field: copy.deepcopy(self.heard)}, {})

    def _restore(self, model, stored):
        self.heard = stored.fields[self._field]


@pytest.fixture(autouse=True)
def _listed():
    ATTACHMENTS.append(Diary)
    yield
    ATTACHMENTS.remove(Diary)


@pytest.fixture
def diary():
    return Diary(NodeClassifier(GRAPH, range(3), seed=0))


def test_a_new_attachment_is_saved_served_and_told_of_a_removal(diary, tmp_path):
    diary.model.learn_one(1, 0)
    diary.save(tmp_path / "model")
    opened = playout.load(tmp_path / "model")
    assert opened.heard == [["label", 1, 0]]
    with closing(Service(tmp_path / "data", lambda: opened.model)) as service:
        http = TestClient(create_app(service), base_url="http://localhost")
        answers = http.post("/predict", json=[{"node": 2}, {"node": 2}]).json()
        assert [answer["times_asked"] for answer in answers] == [1, 2]
        http.request("DELETE", "/nodes", json={"node": 2})
        http.post("/labels", json=[{"node": 3, "label": 1}, {"node": 4, "label": 2}])
        http.put("/labels", json={"node": 1, "label": 2})
        heard = [["label", 1, 0], ["label", 3, 1], ["label", 4, 2], ["correction", 1, 2]]
        assert http.get("/status").json()["diary"] == heard
        assert "playout_diary_entries_total 4.0" in http.get("/metrics").text
        crashed = shutil.copytree(tmp_path / "data", tmp_path / "copy")
    for folder in (crashed, tmp_path / "data"):
        with closing(Service(folder, None)) as again:
            assert attached_to(again.model).get(Diary).heard == heard


def test_a_new_attachment_shows_in_the_command(diary, write, tmp_path, monkeypatch, capsys):
    from playout.cli.app import app

    monkeypatch.chdir(tmp_path)
    diary.save("model")
    write("source,target\n0,1\n1,2\n"), write("node,label\n0,1\n2,2\n", "labels.csv")
    command = "nodes edges.csv labels.csv --resume model --save model --out o.csv --report r.html"
    app(command.split(), standalone_mode=False)
    assert "Diary\n  It has 4 entries." in capsys.readouterr().out
    assert "It has 4 entries." in (tmp_path / "r.html").read_text()
    assert (tmp_path / "o.csv").read_text().partition("\n")[0].endswith(",doubt")
    app(["remove", "model", "2"], standalone_mode=False)
    assert playout.load("model").of("label") == [(0, 1)]


WAYS = {
    "learn_one": lambda model, pairs: [model.learn_one(*pair) for pair in pairs],
    "a review": lambda model, pairs: [Review(model).learn_one(*pair) for pair in pairs],
    "an error control": lambda model, pairs: [
        ErrorControl(model, 0.1).learn_one(*pair) for pair in pairs
    ],
    "a compiled replay": replay,
    "a replay in Python": lambda model, pairs: replay(model, iter(pairs)),
    "a late compiled replay": lambda model, pairs: replay(model, pairs, delay=4),
    "a late replay in Python": lambda model, pairs: replay(model, iter(pairs), delay=4),
}
MODELS = {
    "nodes": lambda: (NodeClassifier(GRAPH, seed=0), PAIRS[:20]),
    "sequence": lambda: (SequenceClassifier(seed=0), [({"t": t}, t % 3) for t in range(20)]),
    "tutorial": lambda: (playout.ExactForecaster(Imbalance(8)), [(None, 1), (None, -1)] * 4),
}


@pytest.mark.parametrize(
    ("kind", "way"), [(k, w) for k in MODELS for w in WAYS if k == "nodes" or w != "a review"]
)
def test_each_label_is_heard_once_whichever_way_it_comes(kind, way):
    model, pairs = MODELS[kind]()
    diary, sure = Diary(model), ErrorControl(model, 0.2)
    WAYS[way](model, pairs)
    assert diary.of("label") == pairs
    assert sure.rounds == model.rounds == len(pairs)
    assert diary.of("forecast") == [(x,) for x, _ in pairs] * ("replay" in way)


@pytest.mark.parametrize("feed", [list, iter])
def test_a_late_replay_tells_of_each_label_after_the_forecasts_that_came_before_it(diary, feed):
    diary.model.learn_one(*PAIRS[1])
    replay(diary.model, feed(PAIRS[:5]), delay=2)
    order = [(kind[0], [x for x, _ in PAIRS].index(x)) for kind, x, *_ in diary.heard[1:]]
    assert "".join(f"{kind}{at} " for kind, at in order) == "f0 f2 l0 f3 f4 l2 l3 l4 "


def test_a_refused_or_repeated_label_is_not_heard(diary):
    diary.model.learn_one(1, 0)
    diary.model.learn_one(1, 0)
    for node, label in [(1, 2), (2, "no class"), ("no node", 0)]:
        with pytest.raises(playout.PlayoutError):
            diary.model.learn_one(node, label)
    diary.model.retract_one(1)
    assert diary.heard == [["label", 1, 0], ["correction", 1, None]]


def test_a_label_that_a_bandit_only_supposes_is_not_heard(diary):
    bandit, truth = Bandit(diary.model, seed=0), dict(PAIRS)
    bandit.state.hunches.hit_rate = 1.0  # so that it trusts its hunches from the start
    replay(bandit, PAIRS)
    assert any(label != truth[node] for node, label in diary.model.labels().items())
    assert diary.of("label")
    assert all(label == truth[node] for node, label in diary.of("label"))


def test_a_true_label_ends_a_bandits_guessing_and_its_second_guess_stays_unscored():
    bandit = Bandit(model := NodeClassifier(GRAPH, range(3)), seed=0)
    wrong = bandit.predict_one(5)
    bandit.feedback_one(5, correct=False)
    second = bandit.predict_one(5)
    model.learn_one(5, truth := 3 - wrong - second)
    bandit.feedback_one(5, correct=False)
    assert (bandit.predict_one(5), bandit.rounds, bandit.state.exploration.n_open) == (truth, 1, 0)


def test_a_removal_from_python_reaches_every_attachment():
    model = NodeClassifier(GRAPH, range(3))
    review, sure, bandit = Review(model), ErrorControl(model, 0.1), Bandit(model)
    (node,) = review.next(1)
    sure.predict_set_one(node), bandit.predict_one(node)
    model.remove_node(node)
    assert not any([review._desk.held, sure._controller.waiting.filed, bandit.state.waiting.filed])


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_copy_has_attachments_of_its_own(diary, duplicate):
    diary.model.learn_one(1, 0)
    for twin in (duplicate(diary), attached_to(duplicate(diary.model)).get(Diary)):
        twin.model.learn_one(2, 1)
        assert twin.of("label") == [(1, 0), (2, 1)]
    assert diary.of("label") == [(1, 0)]


def test_saving_one_attachment_keeps_the_others(diary, tmp_path):
    ErrorControl(diary.model, 0.1).learn_one(1, 0)
    for saved in (Review(diary.model), diary.model):
        saved.save(tmp_path / "model")
        opened = playout.load(tmp_path / "model")
        assert type(opened) is type(saved)
        assert attached_to(getattr(opened, "model", opened)).get(ErrorControl).rounds == 1


def test_an_older_attachment_of_a_kind_hears_and_saves_itself_while_it_is_held(diary, tmp_path):
    for _ in range(20):
        newest = Diary(diary.model)
    assert len(attached_to(diary.model).hooks("_on_label")) == 2
    diary.model.learn_one(1, 0)
    newest.heard.clear()
    diary.save(tmp_path / "model")
    assert playout.load(tmp_path / "model").heard == diary.heard == [["label", 1, 0]]


def test_a_misspelled_hook_is_an_error():
    with pytest.raises(TypeError, match="_on_lable is no hook"):
        type("Wrong", (Diary,), {"_on_lable": lambda *_: None})
