"""A headless Chromium, and clicks on the console's map."""

import os
import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=60_000)
DESKTOP = {"width": 1280, "height": 760}
PHONE = {"width": 390, "height": 800}


@contextmanager
def opened(url, size=DESKTOP):
    """Afterwards, it fails if the page had an error, or asked another host for anything."""
    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=next(found, None), args=["--disable-gpu", "--disable-quic"]
        )
        page = browser.new_page(viewport=size, has_touch=size is PHONE)
        faults = []
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("request", lambda r: url.partition("?")[0] in r.url or faults.append(r.url))
        page.goto(url)
        expect(page.locator("#mode")).not_to_be_empty()
        try:
            yield page
        finally:
            print(*faults, page.locator("aside").inner_text(), page.locator("#toast").inner_text())
            browser.close()
        assert not faults


def on_screen(page, point):
    script = """async (point) => {
        await new Promise(requestAnimationFrame);
        return (await import("/view.js")).view.toScreen(point);
    }"""
    (x, y) = page.evaluate(script, list(point))
    corner = page.locator("#map").bounding_box()
    return corner["x"] + x, corner["y"] + y


def click_at(page, *points):
    for point in points:
        page.mouse.click(*on_screen(page, point))


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def go_to(page, name):
    page.get_by_role("tab", name=name).click()
    expect(page.get_by_role("tabpanel", name=name)).to_be_visible()


def preview(page, sentence):
    go_to(page, "Mission")
    page.get_by_role("textbox", name="Mission").fill(sentence)
    page.keyboard.press("Enter")


def shot(page, name):
    """With SCREENSHOTS set to a folder, the tests save what they see."""
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=f"{folder}/{name}.png")
