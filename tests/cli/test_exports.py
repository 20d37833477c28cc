import polars as pl
import pytest

from playout import NodeClassifier, load, read_graph

PATH = "source,target\n0xA1,b\nb,c\nc,d\n"
LOG = "payer,payee,time,is_fraud\na,b,1,0\na,c,2,1\nb,c,3,0\n"


@pytest.mark.slow
def test_several_files_of_features_are_joined(playout, write):
    files = ["node,age,town\nb,3,Rome\nc,4,rome.\n", "id,age,plan\nd,5,x\n", "id,age\nb,9\n"]
    flags = [f"--features={write(text, f'{at}.csv')}" for at, text in enumerate(files)]
    run = playout("nodes", write(PATH), *flags, "--save=m", "--json")
    assert run.json["featured"] == 3
    assert set(load("m").feature_names) == {"age", "town", "plan", "age (file 3)"}
    assert "'Rome', 'rome.' differ only in case or form" in run.err


@pytest.mark.slow
def test_a_sequence_takes_the_covariates_of_every_flag(playout, write):
    run = playout(
        "sequence", write("a,b,label\n$1,2%,x\n$3,4%,y\n"), "--features=a", "--features=b"
    )
    assert "'a', 'b'" in run.out


@pytest.mark.slow
def test_a_corrected_node_has_one_round_at_the_time_of_its_correction(playout, write):
    labels = write("node,label,time\nb,ok,1\nc,ok,2\nb,bad,3\nd,ok,4\nb,bad,5\n", "labels.csv")
    playout("nodes", write(PATH), labels, "--order=time", "--trace=trace.csv")
    rounds = pl.read_csv("trace.csv").select("node", "label").rows()
    assert rounds == [("c", "ok"), ("b", "bad"), ("d", "ok")]


@pytest.mark.slow
def test_a_saved_model_knows_its_ids_and_truths_in_other_spellings(playout, write):
    playout("nodes", write(PATH), write("node,label\nb,True\nc,False\n", "l.csv"), "--save=m")
    files = write("source,target\n0xa1,d\n"), write("node,label\n0XA1,1\nb,yes\n", "l.csv")
    assert playout("nodes", *files, "--resume=m", "--save=m", "--json").json["nodes"] == 4
    assert load("m").labels() == {"0xA1": "True", "b": "True", "c": "False"}


@pytest.mark.slow
def test_shards_match_hexadecimal_ids_in_any_case(playout, write):
    files = write(PATH), write("node,label\n0xa1,x\nd,y\n", "l.csv")
    assert playout("nodes", *files, "--shards=2", "--json").json["nodes"] == 4


@pytest.mark.slow
@pytest.mark.parametrize(
    "more", [[], ["--label=is_fraud"], ["log.csv"], ["log.csv", "--label=is_fraud", "--node=payer"]]
)
def test_a_log_with_labels_on_its_rows_gets_a_command_that_works(playout, write, more):
    write(LOG, "log.csv")
    run, command = (
        playout("nodes", "log.csv", *more),
        "events log.csv --label is_fraud",
    )
    assert command in run.out + run.err
    assert playout(*command.split()).status == 0


@pytest.mark.slow
def test_a_model_that_has_amounts_as_text_goes_on_with_a_note(playout, write, tmp_path):
    rows = {"b": {"due": "$5"}, "c": {"due": "$7"}}
    NodeClassifier(read_graph(write(PATH)), features=rows).save(tmp_path / "m")
    features = write("node,due\nb,$5\nc,$7\n", "features.csv")
    run = playout("nodes", write(PATH), "--features", features, "--resume=m")
    assert (run.status, "has feature 'due' as text" in run.err) == (0, True)
