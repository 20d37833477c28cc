from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.server.desk import click, downloaded, press, serious_faults, shown

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def files(write):
    """Two rings of accounts. Their ids look like formulas, and hold markup as their cells do."""
    ids = [f"={n}+{MARKUP}" for n in range(40)]
    edges = "".join(f"{ids[n]},{ids[(n + step) % 40]}\n" for n in range(40) for step in (2, 4))
    rows = "".join(f"{name},{MARKUP},{n}.5\n" for n, name in enumerate(ids))
    return [
        write(f"source,target\n{edges}"),
        write(f"node,label\n{ids[0]},spam\n{ids[2]},spam\n", "labels.csv"),
        "--features",
        write(f"node,<b>note</b>,age\n{rows}", "accounts.csv"),
        "--find=spam",
    ]


def test_a_review_by_keyboard_survives_a_kill(serve, page, files):
    server, answers = serve(*files, command="review"), {}
    page.goto(server.url)
    node = shown(page)
    expect(page.locator("#summary")).to_have_text("It resembles the known cases of spam.")
    expect(page.locator("#estimates")).to_contain_text("no rate can be known yet")
    expect(page.locator("#cells td")).to_contain_text(["<b>note</b>", MARKUP, "age"])
    assert page.locator("#around circle").count() >= 5
    for _ in range(14):
        is_spam = int(node[1:].partition("+")[0]) % 2 == 0
        answers[node] = "spam" if is_spam else "not spam"
        last, node = node, press(page, "1" if is_spam else "2")
        assert node not in answers

    assert press(page, "u") == last
    page.keyboard.press("o")
    page.keyboard.type("@unsure")
    assert press(page, "Enter") == node
    answers[last], skipped, node = "'@unsure", node, press(page, "s")
    assert page.problems == []

    server.kill()
    assert press(page, "1") == node
    expect(page.locator("#trouble")).to_contain_text("The server did not answer")
    serve(*files, f"--port={urlsplit(server.url).port}", command="review")
    page.reload()
    assert shown(page) == node
    expect(page.locator("#counts")).to_have_text("14 reviewed, 1 skipped")
    answers[node] = "spam"
    assert press(page, "1") not in [*answers, skipped]
    n_found = list(answers.values()).count("spam")
    expect(page.locator("#found-title")).to_have_text(f"Found: {n_found} spam")

    rows = downloaded(page, "e")
    exported = {row["node"]: row["label"] for row in rows if row["kind"] != "given"}
    assert (len(rows), exported) == (17, {f"'{name}": label for name, label in answers.items()})
    assert all("ERR_CONNECTION_REFUSED" in str(problem) for problem in page.problems)
    page.set_viewport_size({"width": 360, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_the_page_asks_for_the_token_and_says_when_all_is_done(serve, page, write):
    server = serve(
        write("a,b\n"), "--classes=x,y", command="review", token="a secret for the tests"
    )
    page.goto(server.url)
    assert shown(page) == "This server needs its token"
    page.fill("#token", "a secret for the tests")
    assert {press(page, "Enter"), press(page, "1")} == {"a", "b"}
    assert press(page, "2") == "No node is left to review"


@pytest.mark.parametrize("first", [6200000000000000101, 10000000000000001])
def test_ids_that_a_float_would_round_survive_both_pages(serve, page, write, first):
    ids = [first + 2 * n for n in range(8)]
    edges = write("source,target\n" + "".join(f"{ids[0]},{node}\n" for node in ids[1:]))
    labels = write(f"node,label\n{ids[0]},spam\n", "labels.csv")
    server = serve(edges, labels, "--find=spam", command="review")
    page.goto(server.url)
    node = shown(page)
    assert int(node) in ids
    assert press(page, "1") != node
    assert press(page, "u") == node
    press(page, "2")

    home = server.url.removesuffix("review").rstrip("/")
    assert page.request.get(f"{home}/explain?node={node}").json()["node"] == int(node)
    page.goto(home)
    page.fill("#node", node)
    page.press("#node", "Enter")
    expect(page.locator("#answer")).to_have_text(f"{node} is labeled not spam.")
    expect(page.locator("#neighbors")).to_contain_text(str(ids[0]))
    assert page.problems == []


def long_id(number):
    return str(9_100_000_000_000_000_001 + 2 * number)


def payments(day):
    """Accounts 0 to 9 pay each other large sums, and the other 50 pay each other small ones."""
    groups = [(0, 10, 900), (10, 50, 20)]
    return "source,target,kind,time,amount,memo\n" + "".join(
        f"{long_id(low + n)},{long_id(low + (n + step + day) % size)},{kind},"
        f"2026-03-0{day + 1} 10:{n:02}:0{step},{amount + n}.5,={MARKUP}\n"
        for low, size, amount in groups
        for n in range(size)
        for step, kind in ((1, "refund"), (2, "<i>gift</i>"))
    )


@pytest.mark.parametrize("by_mouse", [False, True], ids=["keyboard", "mouse"])
def test_a_day_at_the_desk_with_two_tabs(serve, browser, page, write, by_mouse):
    def use(key):
        return click(page, f"button[data-key='{key}']") if by_mouse else press(page, key)

    def enter(key, field, text, button=None):
        page.click(field) if by_mouse else page.keyboard.press(key)
        page.keyboard.press("Control+a")
        page.keyboard.type(text)
        if by_mouse:
            return button and click(page, button)
        return press(page, "Enter")

    known = [0, 1, 2, *range(10, 40)]
    labels = "".join(f"{long_id(n)},{'fraud' if n < 10 else 'ok'}\n" for n in known)
    files = write(payments(0)), write(f"node,label\n{labels}", "labels.csv")
    options = [*files, "--directed", "--edge-type=kind", "--edge-features=all", "--find=fraud"]
    server, other = serve(*options, "--audit=0", command="review"), browser.new_page()
    page.goto(server.url)
    first = shown(page)
    other.goto(server.url)
    assert shown(other) != first
    assert first in map(long_id, range(3, 10))
    expect(page.locator("#events-title")).to_have_text("Its events: 4")
    expect(page.locator("#event-rows")).to_contain_text(f"={MARKUP}")
    expect(page.locator("#event-rows")).to_contain_text("<i>gift</i>")
    assert page.locator("#timeline .stem").count() == page.locator("#around .edge").count() == 4
    assert serious_faults(page) == []

    page.fill("#reviewer", "=Kim")
    page.press("#reviewer", "Enter")
    enter("n", "#note", f"+{MARKUP}")
    skipped = use("1")
    use("s")
    use("h")
    expect(page.locator("#list a")).to_have_text([skipped, first])
    assert (click(page, "#list a >> nth=0") if by_mouse else press(page, "Enter")) == skipped
    use("x")
    expect(page.locator("#counts")).to_have_text("1 reviewed, 0 skipped")

    assert enter("/", "#search-text", first, "#search button") == first
    expect(page.locator("#trail-entries")).to_contain_text(f"+{MARKUP}")
    enter("n", "#note", "@cleared")
    assert use("2") == first
    expect(page.locator("#trail-entries li").first).to_contain_text("ok (was fraud) by =Kim")
    assert serious_faults(page) == []
    if not by_mouse:
        page.focus("#around a >> nth=0")
    neighbor = click(page, "#around a >> nth=0") if by_mouse else press(page, "Enter")
    assert neighbor in set(map(long_id, range(10))) - {first}

    suspect = use("b")
    ring = {suspect, *page.locator("#ring-members a").all_inner_texts()}
    assert 1 < len(ring) <= 6
    use("t")
    click(page, "#ring-answers button >> nth=1") if by_mouse else press(page, "a")
    expect(page.locator("#saved")).to_have_text(f"Saved: {len(ring)} cases as fraud.")

    held = shown(other)
    page.set_input_files("#files [name=graph]", write(payments(1), "next.csv"))
    page.click("#files button") if by_mouse else page.press("#files button", "Enter")
    expect(page.locator("#file-notes")).to_contain_text("The files are in.", timeout=60_000)
    expect(other.locator("#events-title")).to_have_text("Its events: 8", timeout=20_000)
    assert (shown(other), page.problems) == (held, [])
    other.close()

    shown(page)
    server.kill()
    serve(*options, f"--port={urlsplit(server.url).port}", command="review")
    page.reload()
    shown(page)
    assert enter("/", "#search-text", first, "#search button") == first
    expect(page.locator("#events-title")).to_have_text("Its events: 8")
    rows = {row["node"]: row for row in downloaded(page, "e") if row["reviewer"]}
    assert {node: row["label"] for node, row in rows.items()} == {first: "ok"} | dict.fromkeys(
        ring, "fraud"
    )
    assert (rows[first]["reviewer"], rows[first]["note"]) == ("'=Kim", "'@cleared")
    ranked = [row["node"] for row in downloaded(page, "r")]
    assert sorted(ranked) == sorted(set(map(long_id, range(60))) - {*map(long_id, known), *rows})
