import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import playout
from playout.runtime import threads
from playout.runtime.threads import n_cores, one_thread
from tests.graphs import planted


def blas_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


@pytest.mark.parametrize(
    ("own", "files", "expected"),
    [
        ("0::/", {"cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "max 100000"}, 16),
        ("0::/", {"cpu.max": "6400000 100000"}, 16),
        ("0::/pod/job", {"pod/cpu.max": "20000 100000", "pod/job/cpu.max": "max 100000"}, 1),
        ("0::/hidden/from/the/container", {"cpu.max": "400000 100000"}, 4),
        (
            "5:memory:/job\n3:cpu,cpuacct:/job",
            {"cpu,cpuacct/cpu.cfs_quota_us": "200000", "cpu,cpuacct/cpu.cfs_period_us": "100000"},
            2,
        ),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 16),
        ("", {}, 16),
    ],
)
def test_a_containers_quota_counts(own, files, expected, tmp_path, write, monkeypatch):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        write(text + "\n", name)
    monkeypatch.setattr(threads, "GROUPS", tmp_path)
    monkeypatch.setattr(threads, "OWN_GROUPS", write(own, "own"))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    assert n_cores() == expected


def test_the_users_limit_returns_after_blocks_in_several_threads():
    import scipy.linalg  # noqa: F401

    @one_thread()
    def inside(_):
        with one_thread():
            pass
        return blas_threads()

    limits = threadpool_limits(3)
    try:
        own = blas_threads()  # a solver may have brought a BLAS that has no threads
        assert (max(own), inside(0)) == (3, {1})
        with ThreadPoolExecutor(3) as pool:
            list(pool.map(inside, range(9)))
        assert blas_threads() == own
    finally:
        limits.restore_original_limits()


@pytest.mark.slow
def test_forecasts_do_not_depend_on_the_number_of_threads(monkeypatch):
    graph, pairs = planted(1500, 3, seed=0)
    features = np.random.default_rng(0).poisson(0.1, (1500, 400))

    def beliefs(n_threads):
        monkeypatch.setattr(threads, "n_cores", lambda: n_threads)
        with threadpool_limits(n_threads):
            model = playout.NodeClassifier(graph, features=features, seed=0)
            playout.replay(model, pairs[:1300])
            return model.predict_proba_many(model.unlabeled()).tobytes()

    beliefs(1)  # which loads SciPy's BLAS, so that the limits below reach it
    assert beliefs(1) == beliefs(4)
