import shutil

import pytest
from playwright.sync_api import expect

from complt_ros import load_world
from support.browser import DESKTOP, PHONE, click_at, go_to, on_screen, opened, press, preview, shot
from support.console import console
from support.shared import shared


def name_it(page, name):
    page.locator("#labels").fill(name)
    page.keyboard.press("Tab")
    expect(page.locator("#site .list")).to_contain_text(name)


def test_from_a_bare_map_to_a_saved_world_a_mission_and_its_replay(tmp_path):
    shutil.copytree(shared("maps/pal_hospital"), folder := tmp_path / "hospital")
    with console(folder / "map.yaml") as url, opened(url) as page:
        shot(page, "1-bare")
        press(page, "Propose rooms")
        expect(page.locator("#toast")).to_contain_text("Added")
        for old, new in (("room2", "ward 2"), ("room3", "pharmacy")):
            press(page, old)
            name_it(page, new)
        shot(page, "2-rooms")
        press(page, "Save")
        expect(page.locator("#toast")).to_contain_text("Saved")
        stops = {min(a.labels): a.stop for a in load_world(folder / "map_world.yaml").areas}
        press(page, "Start pose")
        click_at(page, stops["room4"])
        page.keyboard.press("Control+s")
        expect(page.get_by_text("unsaved")).to_have_count(0)
        assert len(stops) > 10 and load_world(folder / "map_world.yaml").start

        preview(page, "go to the pharmacy, then ward 2")
        expect(page.locator("#mission li")).to_have_text(["1pharmacy", "2ward 2"])
        shot(page, "3-preview")
        press(page, "Rehearse")
        page.get_by_label("Speed of the rehearsal").select_option("16")
        expect(page.locator("#live")).to_contain_text("satisfied")
        go_to(page, "History")
        expect(page.locator("#history ol")).to_contain_text("job 1: satisfied")
        page.get_by_label("Time").fill("500")
        expect(page.locator("#history ol")).not_to_contain_text("satisfied")
        shot(page, "4-replay")


def test_regions_are_drawn_snapped_reshaped_and_undone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with console("hospital") as url, opened(url) as page:
        go_to(page, "Site")
        press(page, "Box")
        click_at(page, (1.65, 1.55), (3, 0.3))
        name_it(page, label := "<img src=x onerror=alert(1)>")
        page.mouse.move(*on_screen(page, (3, 0.3)))
        page.mouse.down()
        page.mouse.move(*on_screen(page, (4, 0.5)), steps=4)
        page.mouse.up()
        press(page, "Delete region")
        press(page, "Undo")
        press(page, "Polygon")
        page.locator("#map").focus()
        for key in "ArrowUp Enter ArrowLeft Enter ArrowUp Enter ArrowRight ArrowDown Enter".split():
            page.keyboard.press(key)
        name_it(page, "keys")
        page.get_by_text("Signals (4)").click()
        press(page, "Add signal")
        shot(page, "5-forms")
        press(page, "Save")
        expect(page.locator("#toast")).to_contain_text("Saved")
        assert page.locator("aside img:visible").count() == 0
    world = load_world(tmp_path / "hospital.yaml")
    drawn = {min(area.labels): area.polygon for area in world.areas}
    assert (1.6, 1.6) in drawn[label] and max(drawn[label]) == pytest.approx((4, 0.5), abs=0.05)
    assert len(drawn["keys"]) == 3 and "signal1" in world.site.signal_names


@pytest.mark.parametrize("size", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_a_mission_is_explained_before_it_runs(tmp_path, monkeypatch, size):
    monkeypatch.chdir(tmp_path)
    kind = "phone" if size is PHONE else "desktop"
    panel = "#mission"
    with console("hospital") as url, opened(url, size) as page:
        preview(page, "go quickly to ward 2")
        expect(page.locator(panel)).to_contain_text("The nearest forms")
        shot(page, f"{kind}-refused")
        preview(page, "go to the lab, but never enter the corridor or the lab")
        expect(page.locator(panel)).to_contain_text("No plan")
        shot(page, f"{kind}-no-plan")
        preview(page, "")
        page.keyboard.type("unload at ward 3, then go to the la")
        page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        expect(page.locator(f"{panel} li")).to_have_text(["1pharmacyload", "2ward3unload", "3lab"])
        shot(page, f"{kind}-mission")
        press(page, "Rehearse")
        page.get_by_label("Speed of the rehearsal").select_option("16")
        expect(page.locator("#question")).to_contain_text("Put the tray on")
        shot(page, f"{kind}-live")
        press(page, "STOP")
        expect(page.locator("#live")).to_contain_text("emergency stop")
        for name in ("History", "Site"):
            go_to(page, name)
            expect(page.locator("#stop")).to_be_in_viewport(ratio=1)
            assert page.evaluate("document.body.scrollWidth") == size["width"]
            shot(page, f"{kind}-{name}")
