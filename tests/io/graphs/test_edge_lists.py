import gzip

import pytest
from hypothesis import given
from hypothesis import strategies as st

from playout import Graph, PlayoutError, read_graph
from tests.graphs import edges_of

CLEAN = "source,target,weight\nJosé,Zoë,1.5\nZoë,Müller,-2\nMüller,José,1250\n"
EXPECTED = edges_of(
    Graph.from_edges([("José", "Zoë", 1.5), ("Zoë", "Müller", -2), ("Müller", "José", 1250)])
)
BODY = CLEAN.split("\n", 1)[1]
FORMS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "tabs and spaces": "José\tZoë 1.5\nZoë  Müller\t-2\nMüller José 1250",
    "pipes": CLEAN.replace(",", "|"),
    "gzip": gzip.compress(CLEAN.encode()),
    "no header": BODY,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows code page": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("é", "e\u0301", 1),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").replace("1250", "1.250,0"),
    "thousands": CLEAN.replace("1250", '"1,250.0"'),
    "excel hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "stray spaces": CLEAN.replace(",", " , "),
    "quotes": CLEAN.replace("Zoë,", ' "Zoë" ,'),
    "header case": " Source,TARGET,Weight\n" + BODY,
    "other column order": "weight,to,from\n1.5,Zoë,José\n-2,Müller,Zoë\n1250,José,Müller\n",
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "title": "Friends in 2024,,\n\n" + CLEAN,
    "comments": "# made, by; hand\n" + CLEAN + "% the end\n",
    "commented header": "# weight,to,from\n1.5,Zoë,José\n-2,Müller,Zoë\n1250,José,Müller\n",
    "joined files": CLEAN + CLEAN,
    "row index": ",a,b,weight\n0,José,Zoë,1.5\n1,Zoë,Müller,-2\n2,Müller,José,1250\n",
    "markdown fence": f"```csv\n{CLEAN}```\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_people_save_it_reads_like_the_clean_one(write, form):
    graph = read_graph(write(FORMS[form]))
    assert edges_of(graph) == EXPECTED
    assert len(graph) == 3


@pytest.mark.parametrize(
    ("text", "nodes"),
    [
        ("C# F#\n", ("C#", "F#")),
        ("#python,#rust\n#rust,#go\n", ("#python", "#rust", "#go")),
        ("1 2\n", (1, 2)),
        ("007,7\n", ("007", "7")),
        ("2.0,1\n1e+05,1.0\n", (1, 2, 100_000)),
        ("1.1,1.10\n", ("1.1", "1.10")),
        ("NA,null\nnan,NA\n", ("NA", "null", "nan")),
        ("follower,followed\n1,2\n", (1, 2)),
        ("source,a\na,target\n", ("source", "a", "target")),
        ('"Lee, Ann","two\nlines"\n', ("Lee, Ann", "two\nlines")),
        ("ann lee\tbob\ncy\tbob\n", ("ann lee", "bob", "cy")),
        ("99999999999999999999,1\n", ("99999999999999999999", "1")),
    ],
)
def test_ids_come_through_intact(write, text, nodes):
    assert read_graph(write(text)).nodes == nodes


def test_an_integer_finds_its_node_whatever_the_other_ids_are(write):
    assert 1 in read_graph(write("1 2\n"))
    assert 1 in read_graph(write("1 2\n2 x\n"))
    assert read_graph(write("1 2\n"), nodes=["2", "z"]).nodes == ("2", "z", 1)


def test_options_settle_what_content_cannot(write):
    path = write("кто:кого:сила\nюля:илья:2\n".encode("cp1251"))
    options = {"delimiter": ":", "encoding": "cp1251", "header": True}
    assert read_graph(path, **options, weight="сила").neighbors("юля") == {"илья": 2}
    assert read_graph(path, **options, source="3", weight=False).nodes == ("2", "юля")


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("fan,star\nann,bob\n", "was read as data; if that is wrong, pass --header"),
        ("source,target,km\n1,2,5\n", "'km' not used"),
        ("ann,bob\nbob,Ann\n", "'ann', 'Ann' differ only in case"),
        ("1,2\n2,3\n4,tbc\n", "are numbers, but for 'tbc'"),
        (CLEAN.encode("cp1252"), "read as cp1252"),
    ],
)
def test_a_guess_is_said_aloud(write, caplog, content, note):
    read_graph(write(content))
    assert note in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("# nothing\n\n", "is empty"),
        ("source,target\n", "empty below its header"),
        ("a,b,1\n\nb,c,NaN\n", "line 3: weight 'NaN' is not a number; fix it or pass --no-weights"),
        ('"a\nb",c,1\nc,d,n/a\n', "line 3: weight 'n/a'"),
        ("a,b,1\nb,c\n", "line 2: the weight is missing"),
        ("source,target\nb,\n", "no row has a node in both"),
        ("a,b\na,c\nc,d,e\n", "line 3: 3 cells, but line 1 has 2"),
        ('a,b\nb,"c\nc,d\n', "line 2: a quoted cell does not end"),
        ('a,b,"1,250"\n', "may mark thousands or decimals"),
        ("1,2\n2,1.23457E+17\n", "a spreadsheet has rounded"),
        ("a\nb\n", "one column"),
        (b"a,b\nc,d\x00\n", "line 2: a zero byte"),
        (CLEAN.encode() + b"\xff,a,1\n", "line 5: a byte that is not UTF-8"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "damaged gzip"),
    ],
)
def test_a_bad_file_names_the_line_and_the_cause(write, content, message):
    with pytest.raises(PlayoutError, match=message):
        read_graph(write(content))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(PlayoutError, match=r"cannot read .*nothing\.csv: No such file"):
        read_graph(tmp_path / "nothing.csv")


pieces = st.sampled_from(
    [*'ab12,,;\t \n\n\r"#%.-eé', "source", "target", "weight", "1e+99", "sep="]
)


@pytest.mark.slow
@given(st.binary(max_size=60) | st.lists(pieces, max_size=30).map("".join).map(str.encode))
def test_any_bytes_give_a_graph_or_a_clear_error(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes(content)
    try:
        outcome = read_graph(path)
    except PlayoutError as error:
        outcome = str(error)
    assert len(outcome) > 0 if isinstance(outcome, Graph) else "any.csv" in outcome
