from support import ros
from support.crashes import PARAMETERS, SITE, Delivery
from support.jobs import visits
from support.ros import until


def test_after_a_crash_the_robot_stands_until_resume_and_does_nothing_twice(tmp_path):
    with ros.robot(tmp_path, SITE, PARAMETERS) as robot:
        delivery = Delivery(robot)
        delivery.start()
        until(lambda: delivery.done)
        assert delivery.kill_and_restart()
        now = robot.client.status()
        assert now.jobs[0].paused and now.action == "load" and "Was load done?" in now.question
        assert robot.client.confirm() and robot.client.resume()
        until(lambda: "b" in visits(robot) and robot.position[0] < 1.3)
        assert delivery.kill_and_restart() and robot.client.status().on == ["loaded"]
        assert delivery.finish() and not delivery.asked
        robot.client.close()
