import errno
import gzip
import os
from pathlib import Path

import polars as pl
import pytest

from playout import PlayoutError
from playout.io.output import atomic_writer, check_outputs, write_table


def test_a_formula_stays_text_and_a_negative_number_stays_a_number(tmp_path):
    write_table(pl.DataFrame({"node": ["=1+1", "-1", "@ann", "-1+2"]}), tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text().split() == ["node", "'=1+1", "-1", "'@ann", "'-1+2"]


def test_a_failed_write_leaves_the_old_file_and_nothing_else(write, tmp_path):
    path = write("old", "out.csv")

    def fill_the_disk():
        with atomic_writer(path) as stream:
            stream.write(b"new")
            raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(PlayoutError, match="No space left"):
        fill_the_disk()
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("rows", [1, 50_000])
@pytest.mark.parametrize("suffix", ["parquet", "jsonl", "csv", "tsv", "csv.gz", "parquet.gz"])
def test_a_full_disk_is_named_in_every_format(tmp_path, suffix, rows):
    (path := tmp_path / f"out.{suffix}").symlink_to("/dev/full")
    with pytest.raises(PlayoutError) as refusal:
        write_table(pl.DataFrame({"node": range(rows)}), path)
    assert str(refusal.value).startswith(f"cannot write {path}: {os.strerror(errno.ENOSPC)}; make")


def test_a_compressed_table_holds_the_plain_one(tmp_path):
    for name in ("out.csv", "out.csv.gz"):
        write_table(pl.DataFrame({"node": range(50_000)}), tmp_path / name)
    plain = (tmp_path / "out.csv").read_bytes()
    assert gzip.decompress((tmp_path / "out.csv.gz").read_bytes()) == plain


def test_an_input_is_protected_under_any_name(write, tmp_path):
    (tmp_path / "link.csv").symlink_to(edges := write("a,b"))
    with pytest.raises(PlayoutError, match="also an input"):
        check_outputs([tmp_path / "link.csv"], [edges])
    with pytest.raises(PlayoutError, match="another output"):
        check_outputs([tmp_path / "new.csv", tmp_path / "." / "new.csv"], [])
