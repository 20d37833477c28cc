import hashlib
import io
import os
import re
import select
import subprocess
import sys

import pytest


@pytest.fixture
def piped(playout, monkeypatch):
    def play(keys, *arguments):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(keys.encode())))
        return playout("play", "--seed", 0, *arguments)

    return play


def final_score(out):
    return [int(n) for n in re.findall(r"\d+", re.search(r"After .*", out)[0])]


def test_the_machine_beats_a_habit_and_opens_every_seal(piped):
    out = piped("hht" * 30).out
    rounds, you, machine = final_score(out)
    assert rounds == you + machine == 90
    assert machine > 75
    opened = re.findall(r"seal (\w+) > \w+ vs (\S+)", out)
    assert len(opened) == 90
    assert all(hashlib.sha256(text.encode()).hexdigest().startswith(seal) for seal, text in opened)


def test_the_machine_plays_what_beats_the_move_that_it_expects(piped):
    out = piped("Rock, r\n" * 10 + "q ppp", "rps").out
    assert final_score(out)[0] == 20
    assert re.search(r" 20 seal \w+ > rock +vs paper", out)


def test_the_machines_move_does_not_depend_on_the_key_of_its_round(piped):
    moves = [re.findall(r"vs (\w+)", piped("hthhtht" + last).out) for last in "ht"]
    assert moves[0] == moves[1]


def test_a_piped_key_of_another_game_is_refused(piped):
    run = piped("rps")
    assert run.status == 2
    assert "'r' in 'rps' is not a move" in run.err


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")
def test_a_game_through_a_pseudo_terminal():
    import termios

    screen, terminal = os.openpty()
    settings = termios.tcgetattr(terminal)
    command = [sys.executable, "-m", "playout", "play"]

    def read_until(text):
        shown = ""
        while not re.search(text, shown):
            assert select.select([screen], [], [], 300)[0], f"no {text!r} in {shown!r}"
            shown += os.read(screen, 4096).decode()
        return shown

    with subprocess.Popen(command, stdin=terminal, stdout=terminal, stderr=terminal) as game:
        try:
            read_until(r"1 seal \w+ > ")
            for round_, (keys, move) in enumerate(
                [("h", "heads"), ("xT", "tails"), ("\x1b[D", "heads")], 2
            ):
                os.write(screen, keys.encode())  # with no Enter
                shown = read_until(rf"{round_} seal \w+ > ")
                assert re.match(rf"{move} vs \S+ you \d, machine \d; bound \d", shown)
            os.write(screen, b"q")
            assert "After 3 rounds" in read_until("At most")
            assert game.wait(60) == 0
        finally:
            game.kill()
    assert termios.tcgetattr(terminal) == settings
    os.close(screen)
    os.close(terminal)
