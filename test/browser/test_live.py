import signal
import socket

from playwright.sync_api import expect

from complt_ros.console import credentials
from support import ros
from support.browser import go_to, opened, press, preview, shot
from support.jobs import WARD, stands_for, visits
from support.ros import until


def is_listening(port):
    with socket.socket() as probe:
        return not probe.connect_ex(("127.0.0.1", port))


def test_send_pause_confirm_stop_and_reconnect(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    given = {"console": True, "console_port": str(port), "camera": "overhead", "laser": True}
    with ros.robot(tmp_path, WARD, {"max_speed": 0.4}, **given) as robot:
        until(lambda: is_listening(port) and robot.client.status())
        with opened(f"http://127.0.0.1:{port}/?token={credentials.token()}") as page:
            preview(page, "unload at a, then go to b")
            expect(page.locator("#mission li")).to_have_count(3)
            press(page, "Send to the robot")
            expect(page.locator("#question")).to_contain_text("Put the tray on")
            expect(page.locator("img.camera")).to_be_visible()
            shot(page, "6-live")
            press(page, "Done")
            until(lambda: robot.commands[-1][1].twist.linear.x > 0.1)
            press(page, "Pause")
            expect(page.locator("#live .lead")).to_have_text("Paused")
            robot.assert_stopped()
            assert stands_for(robot, 0.5)

            robot.signal("console")
            expect(page.locator("#lost")).to_contain_text("Connection lost")
            shot(page, "7-lost")
            robot.launcher.start("console")
            expect(page.locator("#lost")).to_be_hidden()
            page.get_by_label("call", exact=True).click()
            until(lambda: "call" in robot.client.status().on)
            press(page, "Resume")
            expect(page.locator("#question")).to_contain_text("Take the tray")
            press(page, "Done")
            until(lambda: robot.commands[-1][1].twist.linear.x > 0.1)
            robot.signal("console")
            press(page, "STOP")
            expect(page.locator("#stopping")).to_contain_text("has not reached the robot")
            robot.signal("guard", signal.SIGSTOP)
            robot.launcher.start("console")
            expect(page.locator("#lost")).to_be_hidden()
            expect(page.locator("#stopping")).to_contain_text("has not reached the robot")
            shot(page, "8-stopping")
            robot.signal("guard", signal.SIGCONT)
            expect(page.locator("#stopped")).to_contain_text("is engaged")
            expect(page.locator("#stopping")).to_be_hidden()
            robot.assert_stopped()
            assert visits(robot)[:2] == ["pantry", "a"] and not robot.client.status().jobs
            press(page, "Release")
            expect(page.locator("#stopped")).to_be_hidden()

            go_to(page, "Site")
            page.get_by_text("Signals (8)").click()
            press(page, "Add signal")
            press(page, "Save")
            until(lambda: "signal1" in robot.client.status().off)
