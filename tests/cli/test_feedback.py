import numba

from playout.cli.printing import feedback


def test_compiling_is_announced_once_and_timed_apart(capsys):
    clock = feedback.Stopwatch()
    with clock.stage("replay"):
        assert numba.njit(lambda: 1)() + numba.njit(lambda: 2)() == 3
    assert capsys.readouterr().err.count("Compiling kernels") == 1
    assert clock.seconds["compile"] > 0


def test_the_bar_shows_only_on_a_long_run_on_a_terminal(capsys, monkeypatch):
    def shown(terminal, patience):
        monkeypatch.setenv("TTY_COMPATIBLE", terminal)
        monkeypatch.setenv("TERM", "xterm")
        monkeypatch.setattr(feedback, "PATIENCE", patience)
        with feedback.progress_bar(10) as advance:
            advance(5)
        return capsys.readouterr().err

    assert "Replaying" in shown("1", patience=-1)
    assert shown("1", patience=1e9) == shown("0", patience=-1) == ""
