"""Starts the nodes and, unless sim:=none, a simulator."""

import dataclasses
import shutil
from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.events.process import ProcessExited
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from complt_ros.ros.bringup.launch_process import node_environment
from complt_ros.ros.bringup.node_specs import (
    BAD_INPUT,
    RESPAWN_DELAY,
    Bringup,
    NodeSpec,
    node_specs,
)

_BOOLEANS = ("true", "false", "True", "False")


def generate_launch_description() -> LaunchDescription:
    arguments = [
        DeclareLaunchArgument(
            field.name,
            default_value=str(field.default).lower(),
            description=field.metadata["description"],
            choices=_BOOLEANS if field.type is bool else field.metadata["choices"] or None,
        )
        for field in dataclasses.fields(Bringup)
    ]
    rviz = DeclareLaunchArgument(
        "rviz", default_value="false", choices=_BOOLEANS, description="Open RViz"
    )
    return LaunchDescription([*arguments, rviz, OpaqueFunction(function=_nodes)])


def _nodes(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    bringup = Bringup(
        **{
            field.name: given[field.name].lower() == "true"
            if field.type is bool
            else given[field.name]
            for field in dataclasses.fields(Bringup)
        }
    )
    config = Path(get_package_share_directory("complt_ros"), "config")
    specs = node_specs(bringup, config)
    nodes = [_node(spec, bringup.namespace) for spec in specs]
    if given["rviz"].lower() == "true":
        nodes.append(
            Node(
                package="rviz2",
                executable="rviz2",
                namespace=bringup.namespace,
                arguments=["-d", str(config / "complt.rviz")],
                remappings=specs[0].remappings,
                # So that it ends with this process too, as our own nodes do.
                prefix="setpriv --pdeathsig TERM" if shutil.which("setpriv") else None,
            )
        )
    return nodes


def _node(spec: NodeSpec, namespace: str) -> Node:
    def on_exit(event: ProcessExited, context: LaunchContext) -> Shutdown | None:
        is_final = event.returncode == BAD_INPUT or not spec.respawn
        return (
            Shutdown(reason=f"the {spec.name} ended")
            if is_final and not context.is_shutdown
            else None
        )

    # Typed, or a world named `101` would become a number.
    parameters = {
        name: ParameterValue(v, value_type=type(v)) for name, v in spec.parameters.items()
    }
    return Node(
        package="complt_ros",
        executable=f"complt_{spec.name}",
        name=spec.name,
        namespace=namespace,
        parameters=[spec.params_file, parameters] if parameters else [spec.params_file],
        remappings=spec.remappings,
        additional_env=node_environment(),
        respawn=spec.respawn,
        respawn_delay=RESPAWN_DELAY,
        on_exit=on_exit,
        output="screen",
    )
