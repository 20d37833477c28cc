import pytest


def stream(write, labels):
    return write("label\n" + "".join(f"{label}\n" for label in labels))


def test_a_rare_class_is_named_and_scored_beside_chance(playout, write):
    file = stream(write, ["ok" if n % 20 else "fraud" for n in range(400)])
    scores, text = (
        playout("sequence", file, "--json").json["per_class"],
        playout("sequence", file).out,
    )
    assert list(scores) == ["ok", "fraud"]
    assert list(scores["fraud"]) == ["support", "precision", "recall", "average_precision"]
    average = f"{scores['fraud']['average_precision']:.1%}"
    assert "always saying ok would score 95.0%" in text
    assert f"fraud: its average precision is {average}, where chance gives 5.0%" in text
    row = next(line.split() for line in text.splitlines() if line.startswith("  fraud"))
    assert (row[1], row[-2:]) == ("20", [average, "5.0%"])


def test_many_balanced_classes_give_no_warning_and_a_short_table(playout, write):
    text = playout("sequence", stream(write, [f"class{n % 40}" for n in range(400)])).out
    assert "misleads" not in text
    assert text.count("\n  class") == 10
    assert "and 30 more" in text


def test_labels_of_one_class_are_no_success(playout, write):
    assert "every label is ok" in playout("sequence", stream(write, ["ok"] * 9)).out


def test_a_class_cannot_steer_the_terminal(playout, write):
    text = playout("sequence", stream(write, ["ok"] * 20 + ["a\x1b[2Jb"] + ["ok"] * 20)).out
    assert "\x1b" not in text
    assert "a\\x1b[2Jb" in text


def test_one_label_is_spoken_of_in_the_singular(playout, write):
    assert "The one label was predicted" in playout("sequence", stream(write, ["ok"])).out


@pytest.mark.parametrize(("n_labels", "is_timed"), [(100, False), (10_000, True)])
def test_only_a_long_run_says_its_time_for_each_label(playout, write, n_labels, is_timed):
    text = playout("sequence", stream(write, [n % 3 for n in range(n_labels)])).out
    assert ("microseconds a label" in text) == is_timed


def test_the_first_line_and_the_json_say_how_the_graph_was_read(playout, write):
    files = write("source,target,kind\na,b,pays\na,b,pays\nb,a,pays\nb,c,refunds\n"), "--features"
    table = write("node,age\na,1\nb,2\n", "features.csv")
    command = ("nodes", *files, table, "--directed", "--edge-type=kind", "--repeats=sum")
    assert playout(*command).out.splitlines()[0] == (
        "The graph has 3 nodes and 3 directed edges of 2 types ('pays', 'refunds'), "
        "with repeats summed; 2 nodes have features."
    )
    report = playout(*command, "--json").json
    traits = [report[key] for key in ("featured", "directed", "edge_types", "repeats", "per_class")]
    assert traits == [2, True, ["pays", "refunds"], "sum", {}]
