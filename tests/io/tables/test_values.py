from datetime import UTC, datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

from playout import Graph, PlayoutError, read_graph
from playout.io.tables.table import Table
from playout.io.tables.times import is_time, times
from playout.io.tables.values import numbers
from playout.nodes.data.features.given import feature_table


def table(*columns, semicolons=False):
    cells = [pl.Series(column, dtype=pl.String) for column in columns]
    return Table("t", None, cells, range(1, len(cells[0]) + 1), semicolons)


def read(*columns, **options):
    return numbers(table(*columns, **options), 0, "weight", "fix it").tolist()


AMOUNTS = [
    (["$1,234.56", "-$7", "$-7", "($30.00)", "$ (2)"], [1234.56, -7, -7, -30, -2]),
    (["1.234,56 €", "7,00- €", "3.000 €"], [1234.56, -7, 3000]),
    (["CHF 1'234.50", "CHF 2.5-"], [1234.5, -2.5]),
    (["1\u202f234,5 zł", "\u22122 zł"], [1234.5, -2]),
    (["R$ 1.000.000", "R$ 2.500"], [1e6, 2500]),
    (["₹12,34,567.50", "₹5"], [1234567.5, 5]),
    (["12.5%", "(3%)", "100 %"], [0.125, -0.03, 1]),
    (["1,250", "2.5"], [1250, 2.5]),
]


@pytest.mark.parametrize(("cells", "expected"), AMOUNTS)
def test_an_amount_is_the_same_number_in_a_table_and_in_a_frame(caplog, cells, expected):
    assert read(cells) == expected
    ids = list(range(1, len(cells) + 1))
    edges = pd.DataFrame({"source": 0, "target": ids, "weight": cells})
    for graph in (Graph.from_edges(edges), read_graph(edges)):
        assert list(graph.neighbors(0).values()) == pytest.approx(expected)
    features = feature_table(pl.DataFrame({"node": ids, "x": cells}), graph)
    assert features.columns["x"].tolist() == expected
    assert all("negative weight" in line for line in caplog.text.splitlines() if "WARNING" in line)


@pytest.mark.parametrize("cell", ["5$6", "(5", "--5", "(-5)", "SKU 12", "PHP7", "$", "1,2,3"])
def test_what_only_resembles_an_amount_is_refused(cell):
    with pytest.raises(PlayoutError, match=r"line 2: weight .* is not a number"):
        read(["$1", cell])


def test_another_column_settles_a_mark():
    assert read(["2.422", "20"], ["1.100,50", "3,25"]) == [2422, 20]
    assert read(["2,422", "20"], ["0.5", "NA"]) == [2422, 20]
    assert read(["2.422", "20"], ["1,2,3", "4,5"]) == [2.422, 20]


@pytest.mark.parametrize(
    ("cells", "semicolons", "value"),
    [
        (["3.000", "950"], True, 3000),
        (["3.000", "950"], False, 3),
        (["1,250", "2"], True, 1.25),
        (["$1,250", "$2"], False, 1250),
    ],
)
def test_a_mark_that_nothing_settles_gets_a_note(caplog, cells, semicolons, value):
    assert read(cells, semicolons=semicolons)[0] == value
    assert f"{cells[0]!r} read as {value}" in caplog.text


def test_three_decimals_need_no_note_and_two_currencies_do(caplog):
    assert (read(["1.125", "2.500"]), caplog.text) == ([1.125, 2.5], "")
    read(["$1", "2 €"])
    assert "not converted" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-31T14:30:00Z",
        "2024-03-31 16:30:00+02",
        "2024-03-31 14:30",
        "2024-03-31 14:30:00.000 UTC",
        "2024-03-31 09:30:00 EST",
        "2024-03-31 10:30 ET",
        "2024-03-31 10:30 Eastern Daylight Time",
        "2024-03-31 16:30:00 Europe/Paris",
        "2024-03-31T16:30:00+02:00[Europe/Paris]",
        "2024-03-31 16:30:00 +0200 CEST",
        "2024-03-31 16:30:00.0000000 +02:00",
        "2024-03-31 20:00 UTC+5:30",
        "Sun Mar 31 2024 16:30:00 GMT+0200 (Central European Summer Time)",
        "Sun Mar 31 14:30:00 +0000 2024",
        "Sun Mar 31 07:30:00 PDT 2024",
        "Sun Mar 31 14:30:00 2024",
        "[31/Mar/2024:07:30:00 -0700]",
        "31-MAR-24 02.30.00.000000 PM",
        "31MAR2024:14:30:00",
        "Mar 31 2024  2:30:00:000PM",
        "March 31st, 2024 at 2:30 p.m.",
        "31.03.2024 14:30",
        "2024年3月31日 23:30 JST",
        "/Date(1711895400000)/",
    ],
)
def test_a_time_is_the_same_moment_in_any_spelling(text):
    assert is_time(text)
    moment = datetime(2024, 3, 31, 14, 30, tzinfo=UTC).timestamp()
    np.testing.assert_equal(times(table([text, None]), 0), [moment, np.nan])


def test_a_zone_is_never_guessed_in_silence(caplog):
    caplog.set_level("INFO", "playout")
    times(table(["2024-03-31 14:30 IST"]), 0)
    assert "IST read as the time of India" in caplog.text
    with pytest.raises(PlayoutError, match="unknown zone"):
        times(table(["2024-03-31 14:30 XYZT"]), 0)
