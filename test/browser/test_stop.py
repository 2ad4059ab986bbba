import threading

import pytest
from playwright.sync_api import expect

from complt_ros.console.rehearsed_robot import RehearsedRobot
from support.browser import DESKTOP, PHONE, go_to, opened, press, preview, shot
from support.console import ask, console

JOB = {"formula": "F lab", "laps": 1, "mode": "queue", "priority": 0, "standby": False}
MANY_PREVIEWS = """async () => {
    const { ask } = await import("/server.js");
    for (let i = 0; i < 8; i++) ask("preview", { text: "F lab", english: false, standby: false });
}"""


@pytest.fixture
def url(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with console("hospital") as address:
        yield address


def test_stop_does_not_wait_behind_previews(url, monkeypatch):
    may_plan = threading.Event()
    waiting = threading.Semaphore(0)
    plan = RehearsedRobot.preview

    def slowly(robot, formula):
        waiting.release()
        may_plan.wait(60)
        return plan(robot, formula)

    monkeypatch.setattr(RehearsedRobot, "preview", slowly)
    with opened(url) as page:
        page.evaluate(MANY_PREVIEWS)
        assert all(waiting.acquire(timeout=30) for _ in range(6))
        try:
            press(page, "STOP")
            expect(page.locator("#stopping")).to_be_hidden(timeout=2000)
            assert ask(url, "/api/live")[1]["stopped"]
        finally:
            may_plan.set()
        expect(page.locator("#stopped")).to_contain_text("is engaged")


@pytest.mark.parametrize("size", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_a_pause_stays_through_a_cancel_and_a_new_job(url, size):
    with opened(url, size) as page:
        go_to(page, "Live")
        ask(url, "/api/send", JOB)
        press(page, "Pause")
        expect(page.locator("#paused")).to_be_visible()
        press(page, "Cancel job 1")
        preview(page, "go to ward 1")
        pose = ask(url, "/api/live")[1]["pose"]
        press(page, "Rehearse")
        expect(page.locator("#live")).to_contain_text("Job 2")
        shot(page, f"paused-{size['width']}")
        expect(page.locator("#live .lead")).to_have_text("Paused")
        assert ask(url, "/api/live")[1]["pose"] == pose
        press(page, "Resume")
        expect(page.locator("#live .lead")).to_have_text("Driving")
        expect(page.get_by_role("button", name="Pause", exact=True)).to_be_visible()
