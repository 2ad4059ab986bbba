"""The console node: serves the console for the live robot. No other node depends on it."""

from dataclasses import dataclass

from complt_ros.console.server import Server, require_extra
from complt_ros.ros.bringup.node_specs import Bringup
from complt_ros.ros.common.base_node import CompltNode, spin
from complt_ros.settings import setting
from complt_ros.world.io.world_file import world_path


@dataclass(frozen=True)
class ConsoleSettings:
    world: str = setting(Bringup.world, "A world file, or an example's name")
    console_host: str = setting(Bringup.console_host, "Off loopback it serves HTTPS")
    console_port: int = setting(int(Bringup.console_port), "0 takes a free one", (0, 65535))
    console_certificate: str = setting("", "A PEM file for HTTPS; empty makes one")
    console_key: str = setting("", "The certificate's private key, if that file lacks it")


class ConsoleNode(CompltNode):
    def __init__(self) -> None:
        require_extra()
        from complt_ros.console.live_robot import LiveRobot
        from complt_ros.console.world_editor import WorldEditor

        super().__init__("console")
        given = self.settings(ConsoleSettings)
        robot = LiveRobot(self, str(world_path(given.world).resolve()))
        editor = WorldEditor(given.world, robot.occupancy, follows_source=True)
        address = (given.console_host, given.console_port)
        self._server = Server(editor, robot, *address, given.console_certificate, given.console_key)
        print(self._server.greeting, flush=True)  # /rosout would show the token.

    def close(self) -> None:
        self._server.close()


def main() -> int:
    return spin(ConsoleNode)
