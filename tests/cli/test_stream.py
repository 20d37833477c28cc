import json
import subprocess
import sys

import pytest

from playout import load

ROWS = [("ab"[t % 2], t % 5, "xy"[t % 3 == 0]) for t in range(60)]
OPTIONS = "--by", "user", "--features", "size"


def answers(run):
    assert run.status == 0, run.err
    return [json.loads(line) for line in run.out.splitlines()]


@pytest.mark.slow
def test_each_line_is_answered_before_the_next_is_sent(tmp_path):
    command = [sys.executable, "-m", "playout", "sequence", "--stream", "--save", tmp_path / "m"]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(command, text=True, **pipes) as process:

        def say(line):
            print(line, file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        for label in "ud" * 30:
            asked = say("")
            assert say(label) == asked
        assert say("")["probabilities"]["u"] > 0.9
        assert "in 60 rounds" in process.communicate()[1]
    assert load(tmp_path / "m").certificates()[0].lateness == 0


@pytest.mark.parametrize(
    "text",
    [
        "user,size,label\n" + "".join(f"{u},{s},{y}\n" for u, s, y in ROWS),
        "\ufeffuser;size;label\r\n" + "".join(f'"{u}"; {s};{y}\r\n\r\n' for u, s, y in ROWS),
        "".join(json.dumps({"user": u, "size": s, "label": y}) + "\n" for u, s, y in ROWS),
        ("user;size;label\r" + "".join(f"{u};{s},0;{y}\r" for u, s, y in ROWS)).encode("utf-16"),
    ],
    ids=["csv", "spreadsheet", "json", "utf-16 with decimal commas"],
)
def test_it_learns_what_a_replay_of_the_table_does(playout, write, text):
    streamed = answers(playout("sequence", write(text), "--stream", *OPTIONS, "--save", "one"))
    replayed = playout("sequence", write(text), *OPTIONS, "--json").json
    assert (len(streamed), streamed[0]["probabilities"]) == (60, {})
    assert load("one").expected_mistakes == pytest.approx(replayed["expected_mistakes"])


def test_a_bad_line_is_named_and_what_came_before_is_saved(playout, write):
    run = playout("sequence", write("label,n\na,1\nb,2\nc,3,4\n"), "--stream", "--save", "m")
    assert (run.status, "line 4: 3 cells" in run.err, load("m").rounds) == (2, True, 2)
    more = playout("sequence", write("a\n"), "--stream", "--resume", "m", "--max-error", 0.1)
    assert answers(more)[0]["set"] == ["a", "b"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        (b"a\nb\xe9\n", "line 2: this is not UTF-8"),
        ('a\n"b\n', "line 2: a quoted"),
    ],
)
def test_what_cannot_be_read_is_named(playout, write, text, message):
    assert message in playout("sequence", write(text), "--stream").err


def test_text_among_numbers_and_labels_that_nearly_match_are_pointed_out(playout, write, caplog):
    playout("sequence", write("n,label\n1,a\nn/a,A\nnone,a\n"), "--stream", "--features=n")
    assert caplog.text.count("line 3: 'n' has both numbers and text") == 1
    assert "differ only in case" in caplog.text


def test_options_that_need_the_whole_table_are_refused(playout, write):
    assert "takes no --delay" in playout("sequence", write("a\n"), "--stream", "--delay", 1).err
