"""The review page on a log of events, in a browser."""

import csv
from urllib.parse import urlsplit

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.server.event_logs import FIRST_TICKET, MARKUP, log_text, ticket, truth


def shown(page):
    page.wait_for_selector("body[aria-busy=false]")
    return page.inner_text("#name")


def press(page, key):
    page.keyboard.press(key)
    return shown(page)


def test_a_day_of_reviews_by_keyboard_survives_a_kill(serve, page, write):
    log = write(log_text(range(240), n_labeled=200), "log.csv")
    flags = log, "--events", "--ids=card,terminal", "--find=fraud"
    server = serve(*flags, command="review")
    page.goto(server.url)
    first = shown(page)
    assert truth(int(first) - FIRST_TICKET) == "fraud"
    expect(page.locator("#summary")).to_contain_text("from the event's arrival")
    expect(page.locator("#details")).to_contain_text("of this terminal are fraud")
    expect(page.locator("#event-rows")).to_contain_text(MARKUP)
    violations = Axe().run(page).response["violations"]
    assert [v["id"] for v in violations if v["impact"] in ("serious", "critical")] == []

    second = press(page, "2")
    assert press(page, "u") == first
    page.keyboard.press("n")
    page.keyboard.type(MARKUP)
    page.keyboard.press("Enter")
    assert press(page, "1") == second
    third = press(page, "s")
    assert page.problems == []

    server.kill()
    serve(*flags, f"--port={urlsplit(server.url).port}", command="review")
    page.reload()
    assert shown(page) == third
    expect(page.locator("#counts")).to_have_text("1 reviewed, 1 skipped")
    page.set_input_files("input[name=graph]", write(log_text(range(240, 250), 0), "day2.csv"))
    page.press("#files button", "Enter")
    expect(page.locator("#file-notes")).to_contain_text("day2.csv has 10 new events")
    shown(page)

    for name, summary in (ticket(249), "The belief that it is fraud"), (first, "cannot unlearn"):
        page.keyboard.press("/")
        page.keyboard.type(name)
        assert press(page, "Enter") == name
        expect(page.locator("#summary")).to_contain_text(summary)
    with page.expect_download() as download:
        page.keyboard.press("e")
    rows = csv.DictReader(download.value.path().read_text().splitlines())
    reviewed = [(row["ticket"], row["label"], row["note"]) for row in rows if row["reviewer"]]
    assert reviewed == [(first, "fraud", f"'{MARKUP}")]
    assert all("ERR_CONNECTION_REFUSED" in str(problem) for problem in page.problems)
    page.set_viewport_size({"width": 360, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
