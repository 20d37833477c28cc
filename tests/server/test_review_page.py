import csv
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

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


def shown(page):
    page.wait_for_selector("body[aria-busy=false]")
    return page.inner_text("#name")


def press(page, key):
    page.keyboard.press(key)
    return shown(page)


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

    with page.expect_download() as download:
        page.keyboard.press("e")
    rows = list(csv.DictReader(download.value.path().read_text().splitlines()))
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
