from playwright.sync_api import expect

SCRIPT = "<script>alert(1)</script>"


def test_the_page_is_live_and_explains_a_node(serve, page):
    server = serve()
    page.goto(server.url)
    expect(page.locator("h1")).to_have_text("No labels yet")
    server.http.post("/edges", json=[{"source": SCRIPT, "target": n} for n in range(20)])
    server.http.post(
        "/labels", json=[{"node": n, "label": SCRIPT if n else "ham"} for n in range(20)]
    )
    expect(page.locator("h1")).to_contain_text("The rare class, ham,", timeout=20_000)
    expect(page.locator("h1")).to_contain_text("has too few labels for a score")
    expect(page.locator("#warning")).to_contain_text(f"always saying {SCRIPT} would score 95.0%")
    expect(page.locator("#per-class td:first-child")).to_have_text([SCRIPT, "ham"])
    expect(page.locator("#curves polyline")).to_have_count(2)
    assert len(page.get_attribute("#bound", "points").split()) > 10

    page.fill("#node", SCRIPT)
    page.click("#lookup button")
    expect(page.locator("#answer")).to_contain_text(f"{SCRIPT} leans {SCRIPT}")
    expect(page.locator("#neighbors tr")).to_have_count(21)
    page.set_viewport_size({"width": 360, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360

    page.click("text=API")
    expect(page.locator(".opblock")).to_have_count(22, timeout=20_000)
    assert page.problems == []
    assert all(url.startswith((server.url, "data:")) for url in page.requests)


def test_balanced_classes_are_judged_by_accuracy_and_a_lookup_names_columns(serve, page):
    server = serve()
    nodes = [{"node": n, "features": {SCRIPT: n % 2 * 5 - 2}} for n in range(61)]
    server.http.post("/nodes", json=nodes)
    server.http.post("/labels", json=[{"node": n, "label": n % 2} for n in range(60)])
    page.goto(server.url)
    expect(page.locator("h1")).to_contain_text("of 60 labels predicted correctly")
    expect(page.locator("#warning")).to_be_empty()
    expect(page.locator("#counts")).to_have_text("61 nodes (61 with features), 0 edges")
    page.fill("#node", "60")
    page.click("#lookup button")
    expect(page.locator("#columns td:first-child")).to_have_text([SCRIPT])
    assert page.problems == []


def test_the_page_asks_for_the_token_and_names_an_unknown_node(serve, page):
    page.goto(serve(token="a secret for the tests").url)
    page.fill("#token", "a secret for the tests")
    page.click("#login button")
    expect(page.locator("h1")).to_have_text("No labels yet")
    page.fill("#node", "zed")
    page.click("#lookup button")
    expect(page.locator("#answer")).to_contain_text("'zed' is not in the graph")


def test_the_pages_show_picks_apart_and_warn_of_a_class_in_another_case(serve, page):
    server = serve()
    server.http.post("/edges", json=[{"source": n, "target": n + 10} for n in range(90)])
    labels = [{"node": n, "label": "ok" if n % 10 else "fraud"} for n in range(60)]
    server.http.post("/labels", json=labels)
    (offer,) = server.http.post("/review/next", json={"reviewer": "ann"}).json()
    server.http.post("/labels", json={"node": offer["node"], "label": "Fraud"})
    page.goto(server.url)
    expect(page.locator("#picked-per-class td:first-child")).to_have_text(["Fraud"])
    expect(page.locator("#rare-class")).to_contain_text("The rare class, fraud, had 6 labels")
    expect(page.locator("#slips")).to_contain_text("differ only in case")
    page.click("text=review >> nth=0")
    expect(page.locator("#slips")).to_contain_text("differ only in case")
    assert page.problems == []
