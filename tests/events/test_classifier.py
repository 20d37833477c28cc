import pickle
from copy import deepcopy
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from sklearn.metrics import average_precision_score, roc_auc_score

import playout
from benchmarks.data import event_log
from benchmarks.events import RECORDED, later_precision
from benchmarks.generate import card_log
from playout import ErrorControl, EventClassifier, PlayoutError
from playout.events.data import lookup, pending
from playout.learning.fitted import schedule
from playout.learning.fitted.examples import WITHDRAWN

LOG, DELAY = card_log(1200, 40), 400
IDS = [("card", "shop")]


def new(classes=(0, 1), **options):
    return EventClassifier(classes, ids=IDS, seed=0, **options)


def beliefs(log, model=None, **timing):
    result = playout.replay(model or new(), log, label="label", **(timing or {"delay": DELAY}))
    return result.beliefs_in(1)[0]


def by_hand(model, rows, start=0, stop=None):
    """Each label comes 40 events late, as it does with DELAY."""
    said = []
    for t in range(start, stop or len(rows)):
        if t >= 40:
            model.learn_one(None, rows[t - 40]["label"], ticket=t - 40)
        event = {name: value for name, value in rows[t].items() if name != "label"}
        said.append((model.predict_proba_one(event).get(1, 0), model.predict_one(event, ticket=t)))
    return said


@pytest.mark.parametrize("classes", [(0, 1), None])
def test_single_calls_give_what_a_replay_gives(classes):
    result = playout.replay(new(classes), LOG, label="label", delay=timedelta(seconds=DELAY))
    looks, predictions = zip(*by_hand(new(classes), LOG.to_dicts()), strict=True)
    assert result.predictions == list(predictions)
    assert (result.beliefs_in(1)[0] == np.float32(looks)).all()


def test_every_signal_puts_as_many_inputs_as_it_names():
    for ids in [], ["card"], IDS, ["card", "shop", "channel"]:
        playout.replay(model := EventClassifier(ids=ids), LOG.head(30), label="label")
        assert model._learner.engine.out.n_inputs[0] == 0  # a label reads none
        model.observe_one(LOG.drop("label").row(30, named=True))
        assert model._learner.engine.out.n_inputs[0] == len(model._learner.setup.inputs)
        assert str(model.explain_one(LOG.drop("label").row(31, named=True)))


def test_no_forecast_sees_a_later_row_or_a_label_that_was_not_known():
    whole = beliefs(LOG)
    assert (beliefs(LOG.head(700)) == whole[:700]).all()
    flipped = LOG.with_columns(label=(pl.col("label") + (pl.int_range(pl.len()) >= 660)) % 2)
    changed = beliefs(flipped)
    assert (changed[:700] == whole[:700]).all()
    assert changed[700] != whole[700]


@pytest.mark.slow
def test_a_column_that_begins_late_changes_no_earlier_forecast():
    late = LOG.with_columns(fee=pl.when(pl.int_range(pl.len()) > 500).then("amount"))
    whole = beliefs(late)
    assert (whole[:501] == beliefs(LOG)[:501]).all()
    looks = np.float32([look for look, _ in by_hand(new(), late.to_dicts())])
    assert set(np.flatnonzero(whole != looks)) <= {501}  # a look passes over a column that is new


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["at once", "late", "frauds sooner"])
def test_coin_flips_score_at_chance(mode):
    log = card_log(6000, 40).with_columns(label=np.random.default_rng(1).integers(2, size=6000))
    log = log.with_columns(due=pl.col("time") + 6000 - 5990 * pl.col("label"))
    if mode == "frauds sooner":
        found = beliefs(log, label_time="due")
    else:
        found = beliefs(log.drop("due"), delay=DELAY * (mode == "late"))
    assert roc_auc_score(log["label"][3000:], found[3000:]) == pytest.approx(0.5, abs=0.035)
    assert found[3000:].mean() == pytest.approx(0.5, abs=0.1)


def test_a_fit_leaves_out_the_events_whose_slower_class_is_not_in_yet(monkeypatch):
    fitted, fit = [], schedule.fit_trees
    monkeypatch.setattr(
        schedule, "fit_trees", lambda *given: fitted.append(given[1]) or fit(*given)
    )
    log = LOG.with_columns(label=pl.int_range(pl.len()) % 2)
    beliefs(log.with_columns(due=pl.col("time") + 3000 - 2990 * pl.col("label")), label_time="due")
    labels = fitted[4]
    assert np.mean(labels == WITHDRAWN) > 0.1
    assert labels[labels != WITHDRAWN].mean() == pytest.approx(0.5, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("cut", [3, 145, 700])
@pytest.mark.parametrize("how", ["file", "pickle", "copy"])
def test_saving_in_mid_run_changes_no_later_forecast(how, cut, tmp_path):
    by_hand(model := new(None), rows := LOG.head(900).to_dicts(), stop=cut)
    model.save(tmp_path / "m")
    twin = {"file": lambda _: playout.load(tmp_path / "m"), "copy": deepcopy}.get(
        how, lambda own: pickle.loads(pickle.dumps(own))
    )(model)
    assert by_hand(twin, rows, cut) == by_hand(model, rows, cut)
    assert twin.certificates() == model.certificates()


def test_frames_of_any_kind_and_order_give_the_same_beliefs():
    log = LOG.head(300)
    expected, order = beliefs(log), np.random.default_rng(0).permutation(300)
    dated = log.with_columns(
        time=pl.from_epoch(pl.col("time").cast(int)), card=pl.col("card").cast(str)
    )
    pandas = pytest.importorskip("pandas").DataFrame(dated.to_dict(as_series=False))
    for frame in dated, pandas:
        assert (beliefs(frame, delay=timedelta(seconds=DELAY)) == expected).all()
    assert (beliefs(log[order]) == expected[order]).all()


def test_a_row_without_a_label_is_past_and_gets_its_label_from_a_newer_frame():
    blank = LOG.head(300).with_columns(label=pl.when(pl.int_range(300) < 200).then("label"))
    result = playout.replay(model := new(), blank, label="label", delay=DELAY)
    assert (result.rounds, list(result.skipped)) == (200, list(range(200, 300)))
    assert (model.n_events, model.n_open) == (300, 100)
    assert playout.replay(model, LOG.head(400), label="label", delay=DELAY).rounds == 100
    assert (model.n_events, model.n_open, model.rounds) == (400, 0, 400)


def test_equal_rows_are_separate_events():
    twice = pl.concat([LOG.head(50)] * 2).sort("time")
    playout.replay(model := new(), twice, label="label", delay=DELAY)
    assert (model.n_events, model.rounds) == (100, 100)


@pytest.mark.slow
def test_it_finds_stolen_cards_and_says_why():
    log = card_log(8000, 100)
    found = beliefs(log, model := new(), delay=2000)
    assert average_precision_score(log["label"][4000:], found[4000:]) > 0.6
    now = datetime.fromtimestamp(log["time"][-1], UTC)
    event = {"time": now, "card": 7, "shop": 1, "amount": 500.0, "channel": "web"}
    for ticket in range(30):
        model.predict_one(dict(event), ticket=ticket)
    reasons = " ".join(model.explain_one(event).reasons)
    assert "about 30 events in the last 5 minutes, where this card was first seen 2" in reasons
    assert "amount is 500.0, where this card usually has" in reasons
    assert model.explain_one(ticket=0).probability == pytest.approx(
        max(model._said(model._ticket(None, 0)).belief.values())
    )


def test_the_belief_of_an_event_that_was_just_issued_is_its_forecasts():
    by_hand(model := new(), rows := LOG.to_dicts(), stop=100)
    event = {name: value for name, value in rows[100].items() if name != "label"}
    before = model.predict_proba_one(event)
    assert model.predict_one(event, ticket="t") == model.predict_one(event, ticket="t")
    assert model.predict_proba_one(event) == pytest.approx(before)
    assert model.n_events == 101


def test_error_control_counts_the_sets_of_single_calls_and_of_a_replay():
    sure, missed = ErrorControl(new(costs={1: 5}), 0.1, per_class=True, audit=0.5, seed=0), 0
    playout.replay(sure.model, LOG.head(600), label="label", delay=DELAY)
    assert sure.rounds == 600
    before = sure.misses
    for t, event in enumerate(LOG[600:700].to_dicts()):
        label = event.pop("label")
        missed += label not in sure.predict_set_one(event, ticket=t)
        (sure if t % 2 else sure.model).learn_one(None, label, ticket=str(t))
    assert (sure.rounds, sure.misses - before, sure.model.n_events) == (700, missed, 700)
    assert sure.estimate()[1].nodes == LOG["label"][:700].sum()


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda m: m.predict_one({"card": 1}), "give each event a time"),
        (lambda m: m.predict_one({"time": 2e9, "crad": 1}), "none of the id columns"),
        (lambda m: m.predict_one({"time": 2e9, "card": 1, "amount": "x"}), "began with a number"),
        (lambda m: m.predict_one({"time": 2e9, "card": 1, "label": 1}), "no forecast may see"),
        (lambda m: m.predict_one({"time": 2e9, "card": 2.0**60}), "rounded as a float"),
        (lambda m: m.learn_one(None, 1, ticket="lost"), "has no open forecast"),
        (lambda m: m.learn_one({"time": 2e9, "card": 1}, 7), "not among the declared"),
        (lambda m: playout.replay(m, LOG.drop("shop"), label="label"), "no column 'shop'"),
        (lambda m: playout.replay(m, LOG, label="label", delay=-1), "a number from 0"),
        (playout.Bandit, "cannot take events"),
        (lambda m: EventClassifier(ids=["time"]), "different columns"),
    ],
)
def test_bad_input_is_refused_and_leaves_no_mark(call, said):
    playout.replay(model := new(), LOG.head(20), label="label")
    with pytest.raises(PlayoutError, match=said):
        call(model)
    assert (model.n_events, model.rounds) == (20, 20)


def test_the_table_of_tickets_finds_what_is_left_after_any_removals():
    rng, keys = np.random.default_rng(0), np.zeros(16, np.int64)
    table = lookup.new_table(keys)
    for _ in range(500):
        if keys[place := rng.integers(16)]:
            lookup.remove(table, keys, place)
        elif (key := 1 + 2 * int(rng.integers(4) + 32 * rng.integers(1000)) + 56) not in keys:
            lookup.insert(table, keys, key, place)
        assert all(lookup.find(table, keys, key) == at for at, key in enumerate(keys) if key)
        assert np.count_nonzero(table) == np.count_nonzero(keys)


def test_beyond_the_limit_the_oldest_forecast_is_forgotten(monkeypatch):
    monkeypatch.setattr(pending, "MAX_PENDING", 4)
    store = pending.new_pending(4, 0, [], [], 2)
    for ticket in range(1, 15, 2):
        slot = getattr(pending.take_slot, "py_func", pending.take_slot)(store, ticket)
        pending.issued.file(store.issued, slot, np.zeros(2), np.zeros(2), 0)
    assert (sorted(store.tickets), store.counts[pending.FORGOTTEN]) == ([7, 9, 11, 13], 3)


@pytest.mark.parametrize("name", ["bitcoin_otc", "amazon_access"])
def test_it_leads_refitted_trees_on_real_logs(real_data, name):
    log = event_log(name)
    assert later_precision(log, log.replay().beliefs_in(1)[0]) > RECORDED[name] + 0.01
