"""The manual's page on the daily routine, followed from top to bottom."""

import csv
import doctest
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import polars as pl
from playwright.sync_api import expect

from tests.cli.test_manual import COMPILING, DAILY, follow, steps_of
from tests.server.desk import downloaded, press, shown


def start(step, running):
    command = [sys.executable, "-m", *step.words, "--port=0"]
    server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    running.callback(lambda: (server.kill(), server.communicate()))
    printed = ""
    while "Review at" not in printed and (line := server.stdout.readline()):
        printed += line
    printed = COMPILING.sub("", printed)
    assert doctest.OutputChecker().check_output(step.shown, printed, doctest.ELLIPSIS), printed
    return server, printed.split()[-1]


def test_the_page_gives_three_days_of_work(playout, page):
    files, monday, *tuesday, update, score, again = steps_of(DAILY.read_text(), has_server=True)
    follow([files], playout)
    with ExitStack() as running:
        server, address = start(monday, running)
        page.goto(address)
        first = shown(page)
        page.fill("#reviewer", "Kim")
        page.press("#reviewer", "Enter")
        page.keyboard.press("n")
        page.keyboard.type("many refunds")
        page.keyboard.press("Enter")
        second = press(page, "1")
        skipped = press(page, "2")
        press(page, "s")
        ranked = downloaded(page, "r")
        assert {first, second}.isdisjoint(row["node"] for row in ranked)
        assert "typical" in ranked[0]["reasons"]
        assert not any("country" in row["reasons"] for row in ranked)

        follow(tuesday, playout)
        expect(page.locator("#saved")).to_contain_text("New files have come in", timeout=20_000)
        third = shown(page)
        press(page, "1")
        server.send_signal(signal.SIGINT)
        assert server.wait(60) == 0

        follow([update, score], playout)
        scored = set(pl.read_csv("scores.csv")["node"])
        assert skipped in scored
        assert {first, second, third}.isdisjoint(scored)
        page.goto(start(again, running)[1])
        shown(page)
        page.keyboard.press("/")
        page.keyboard.type(first)
        assert press(page, "Enter") == first
        press(page, "2")
        expect(page.locator("#trail-entries li")).to_contain_text(["ok (was fraud)", "by Kim"])
        log = pl.read_csv("wednesday/payments.csv")
        n_rows = ((log["source"] == first) | (log["target"] == first)).sum()
        assert page.inner_text("#events-title").endswith(f" {n_rows}")
        assert press(page, "b") not in (first, second, third, skipped)

        labels = {row["node"]: row["label"] for row in downloaded(page, "e")}
        confirmed = dict(list(csv.reader(Path("wednesday/confirmed.csv").read_text().split()))[1:])
        assert labels == {first: "ok", second: "ok", third: "fraud"} | confirmed
