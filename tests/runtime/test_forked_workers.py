import multiprocessing
import threading
from concurrent.futures import ProcessPoolExecutor

import polars as pl
import pytest
from numba.core.compiler_lock import global_compiler_lock

import playout
from playout.potentials import sampling
from playout.workflows import score as scores
from tests.graphs import planted

GRAPH, PAIRS = planted(60, 2, seed=0)
HUNG_AFTER = 30

pytestmark = pytest.mark.skipif(
    "fork" not in multiprocessing.get_all_start_methods(), reason="this system does not fork"
)


@pytest.fixture
def forking():
    """A pool whose workers are killed if they hang, which makes the call fail."""
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        watchdog = threading.Timer(HUNG_AFTER, lambda: [p.kill() for p in pool._processes.values()])
        watchdog.start()
        yield pool
        watchdog.cancel()


@pytest.fixture
def model():
    model = playout.NodeClassifier(GRAPH, range(2))
    playout.replay(model, PAIRS[:10])
    model.predict_proba_many()
    return model


def test_predictions_are_written_after_polars_ran_here(model, forking, tmp_path, monkeypatch):
    monkeypatch.setattr(scores, "PART_CELLS", 10)
    monkeypatch.setattr("playout.nodes.classifier.TASK_CELLS", 10)
    playout.write_predictions(model, tmp_path / "local")
    local = pl.read_parquet(tmp_path / "local")
    playout.write_predictions(model, tmp_path / "forked", executor=forking)
    assert pl.read_parquet(tmp_path / "forked").equals(local)


def use_the_compiler():
    with global_compiler_lock:
        return "done"


def test_a_worker_can_compile_though_another_thread_did_as_it_was_forked(forking):
    compiling, forked = threading.Event(), threading.Event()

    def compile_for_a_while():
        with global_compiler_lock:
            compiling.set()
            forked.wait(0.5)

    threading.Thread(target=compile_for_a_while).start()
    compiling.wait()
    answer = forking.submit(use_the_compiler)
    forked.set()
    assert answer.result() == "done"


@pytest.mark.filterwarnings("ignore::polars.exceptions.PerformanceWarning")
def test_forecasters_are_compared_on_features_from_polars(forking):
    features = pl.DataFrame({"node": list(GRAPH.nodes), "x": range(60)}).sort("x").lazy()
    here, there = (
        playout.compare(GRAPH, PAIRS, ["auto"], features=features, orders=1, executor=executor)
        for executor in (None, forking)
    )
    assert here[0].accuracies == there[0].accuracies


def test_a_worker_can_solve_though_another_thread_did_as_it_was_forked(forking):
    solving, done = threading.Event(), threading.Event()

    def solve_until_done():
        with sampling._solving:
            solving.set()
            done.wait(HUNG_AFTER)

    threading.Thread(target=solve_until_done).start()
    solving.wait()
    assert sampling.Workers(forking).run(echo, None, [1, 2], {})[0] == [1, 2]
    done.set()


def echo(shared, item, warm):
    return item
