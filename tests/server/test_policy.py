from playwright.sync_api import expect


def test_costs_and_sets_are_served_and_survive_a_kill(serve, page):
    server = serve("--classes=a,b", "--cost=b=4", "--max-error=0.1")
    server.http.post("/edges", json=[{"source": n, "target": n + 2} for n in range(200)])
    misses = 0
    for node in range(0, 200, 2):
        answers = server.http.post("/predict", json=[{"node": node}, {"node": node + 1}]).json()
        labels = ["a", "a" if node % 14 == 0 else "b"]
        misses += sum(y not in answer["set"] for y, answer in zip(labels, answers, strict=True))
        server.http.post("/labels", json=[{"node": node + i, "label": labels[i]} for i in (0, 1)])
    last = server.http.post("/predict", json={"node": 200})
    status = server.http.get("/status").json()
    assert (status["costs"], status["error_control"]["misses"]) == ({"b": 4}, misses)
    assert 0 < misses <= status["error_control"]["certificates"][0]["bound"] == 31
    assert f"playout_set_misses_total {misses}.0" in server.http.get("/metrics").text

    server.kill()
    server = serve()
    assert server.http.get("/status").json() == status
    assert server.http.post("/predict", json={"node": 200}).json() == last.json()
    page.goto(server.url)
    expect(page.locator("#set-facts")).to_contain_text(f"They missed {misses} of 200 labels")
    expect(page.locator("#costs")).to_contain_text("A missed b costs 4")
    assert page.problems == []
