"""Working the review page in a browser."""

import csv


def shown(page):
    page.wait_for_selector("body[aria-busy=false]")
    return page.inner_text("#name")


def press(page, key):
    page.keyboard.press(key)
    return shown(page)


def click(page, selector):
    page.click(selector)
    return shown(page)


def downloaded(page, key):
    with page.expect_download() as download:
        page.keyboard.press(key)
    shown(page)
    return list(csv.DictReader(download.value.path().read_text().splitlines()))


def serious_faults(page):
    from axe_playwright_python.sync_playwright import Axe  # slow to import

    faults = Axe().run(page).response["violations"]
    return [fault for fault in faults if fault["impact"] in ("serious", "critical")]
