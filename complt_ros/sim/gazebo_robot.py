"""The SDF of Gazebo's robot and sensors. The topics are those of `data/bridge.yaml`."""

from collections.abc import Iterable

from complt_ros.perception.camera_model import Camera, Mount
from complt_ros.perception.camera_presets import PRESETS, WALL_HEIGHT
from complt_ros.world.geometry import Pose
from complt_ros.world.model import World
from complt_ros.world.tiles.floor_markers import ROBOT, Colour

_CAMERA_RATE = 10  # Hz
_RGBD_RATE = 4  # Hz
_LASER_RATE = 10  # Hz
_POSE_RATE = 25  # Hz
_DEPTH_RANGE = (0.1, 12.0)  # metres
_BODY_HEIGHT = 0.12  # metres
_CLEARANCE = 0.01  # metres
_LASER_BEAMS = 360
_LASER_RANGE = 8.0

POSE_PUBLISHER = """
  <publish_model_pose>true</publish_model_pose><publish_link_pose>false</publish_link_pose>
  <publish_nested_model_pose>true</publish_nested_model_pose>"""


def numbers(values: Iterable[float]) -> str:
    return " ".join(f"{value:.9g}" for value in values)


def material(colour: Colour) -> str:
    """A matt material. The colour is converted from sRGB to the linear values that Gazebo uses."""
    linear = numbers((channel / 255) ** 2.2 for channel in colour)
    return f"<material><ambient>{linear} 1</ambient><diffuse>{linear} 1</diffuse></material>"


def system(name: str, settings: str = "") -> str:
    """One of Gazebo's own plugins, by its class name."""
    file = "".join(f"-{letter.lower()}" if letter.isupper() else letter for letter in name)
    opening = f'<plugin filename="gz-sim{file}-system" name="gz::sim::systems::{name}">'
    return f"{opening}{settings}</plugin>"


def camera_sensor(camera: Camera, mount: Mount) -> str:
    return f"""
<sensor name="camera" type="camera">
  <pose>{numbers(mount.pose)}</pose>
  <topic>camera/image</topic>
  <gz_frame_id>camera_optical_frame</gz_frame_id>
  <update_rate>{_CAMERA_RATE}</update_rate>
  <camera>
    <camera_info_topic>camera/camera_info</camera_info_topic>
    <horizontal_fov>{camera.field_of_view:.9g}</horizontal_fov>
    <image>
      <width>{camera.width}</width><height>{camera.height}</height><format>R8G8B8</format>
    </image>
    <clip><near>{mount.pose[2] / 20:.9g}</near><far>{max(30, 2 * mount.pose[2]):.9g}</far></clip>
  </camera>
</sensor>"""


def rgbd_sensors(camera: Camera, mount: Mount, segmentation: bool, rate: float = _RGBD_RATE) -> str:
    """With `segmentation`, `segmentation/labels_map` has the numbers of the Label plugins."""

    def sensor(kind: str, topic: str, more: str) -> str:
        return f"""
<sensor name="{topic}" type="{kind}">
  <pose>{numbers(mount.pose)}</pose>
  <topic>{topic}</topic>
  <gz_frame_id>camera_optical_frame</gz_frame_id>
  <update_rate>{rate}</update_rate>
  <camera>
    <horizontal_fov>{camera.field_of_view:.9g}</horizontal_fov>
    <image>
      <width>{camera.width}</width><height>{camera.height}</height>
      <anti_aliasing>0</anti_aliasing>
    </image>
    <clip><near>{_DEPTH_RANGE[0]}</near><far>{_DEPTH_RANGE[1]}</far></clip>{more}
  </camera>
</sensor>"""

    labels = sensor(
        "segmentation", "segmentation", "<segmentation_type>semantic</segmentation_type>"
    )
    return sensor("rgbd_camera", "camera", "") + labels * segmentation


def _laser_sensor(radius: float) -> str:
    last = 3.14159265 * (1 - 2 / _LASER_BEAMS)
    return f"""
<sensor name="laser" type="gpu_lidar">
  <pose>0 0 {(_CLEARANCE + _BODY_HEIGHT + WALL_HEIGHT) / 2:.9g} 0 0 0</pose>
  <topic>scan</topic>
  <gz_frame_id>base_link</gz_frame_id>
  <update_rate>{_LASER_RATE}</update_rate>
  <lidar>
    <scan><horizontal>
      <samples>{_LASER_BEAMS}</samples>
      <min_angle>-3.14159265</min_angle><max_angle>{last:.9g}</max_angle>
    </horizontal></scan>
    <range><min>{radius / 2:.9g}</min><max>{_LASER_RANGE}</max></range>
  </lidar>
</sensor>"""


def _inertial(mass: float, radius: float, height: float) -> str:
    moment = f"{0.4 * mass * radius**2:.9g}"
    return (
        f"<inertial><pose>0 0 {height:.9g} 0 0 0</pose><mass>{mass}</mass>"
        f"<inertia><ixx>{moment}</ixx><iyy>{moment}</iyy><izz>{moment}</izz></inertia></inertial>"
    )


def _ball(name: str, radius: float, centre: tuple[float, float, float], friction: float) -> str:
    return f"""
<collision name="{name}">
  <pose>{numbers(centre)} 0 0 0</pose>
  <geometry><sphere><radius>{radius:.9g}</radius></sphere></geometry>
  <surface><friction><ode><mu>{friction}</mu><mu2>{friction}</mu2></ode></friction></surface>
</collision>"""


def _wheel(side: str, offset: float, radius: float) -> str:
    return f"""
<link name="{side}_wheel">
  <pose>0 {offset:.9g} {radius:.9g} 0 0 0</pose>
  {_inertial(0.5, radius, 0)}{_ball("tyre", radius, (0, 0, 0), 1.5)}
</link>
<joint name="{side}_axle" type="revolute">
  <parent>base_link</parent><child>{side}_wheel</child><axis><xyz>0 1 0</xyz></axis>
</joint>"""


def robot_model(world: World, start: Pose, camera: str, laser: bool, segmentation: bool) -> str:
    """A cylinder of the world's radius on two driven wheels and two sliding casters."""
    radius = max(world.robot_radius, 0.02)
    wheel = min(0.25 * radius, _BODY_HEIGHT / 2)
    arm = 0.7 * radius
    body = (
        f"<pose>0 0 {_CLEARANCE + _BODY_HEIGHT / 2:.9g} 0 0 0</pose><geometry><cylinder>"
        f"<radius>{radius:.9g}</radius><length>{_BODY_HEIGHT}</length></cylinder></geometry>"
    )
    drive = f"""
  <left_joint>left_axle</left_joint><right_joint>right_axle</right_joint>
  <wheel_separation>{2 * arm:.9g}</wheel_separation><wheel_radius>{wheel:.9g}</wheel_radius>
  <topic>cmd_vel</topic><odom_publish_frequency>1</odom_publish_frequency>
  <min_linear_acceleration>-2.5</min_linear_acceleration>
  <max_linear_acceleration>2.5</max_linear_acceleration>"""
    odometry = f"""
  <odom_topic>odom</odom_topic><odom_publish_frequency>{_POSE_RATE}</odom_publish_frequency>
  <odom_frame>map</odom_frame><robot_base_frame>base_link</robot_base_frame>"""
    sensors = camera_sensor(*PRESETS[camera](world)) if camera == "forward" else ""
    if camera == "rgbd":
        sensors = rgbd_sensors(*PRESETS[camera](world), segmentation)
    # The casters are 0.1 mm above the floor, so that the wheels carry the weight.
    return f"""
<model name="robot">
<pose>{numbers((start.x, start.y, 0, 0, 0, start.yaw))}</pose>
<link name="base_link">
  {_inertial(4.0, radius, wheel)}
  <visual name="body">{body}{material(ROBOT)}</visual>
  <collision name="body">{body}</collision>
  {_ball("front", wheel, (arm, 0, wheel + 1e-4), 0)}
  {_ball("back", wheel, (-arm, 0, wheel + 1e-4), 0)}
  {sensors}
  {_laser_sensor(radius) if laser else ""}
</link>
{_wheel("left", arm, wheel)}{_wheel("right", -arm, wheel)}
{system("DiffDrive", drive)}
{system("OdometryPublisher", odometry)}
{system("PosePublisher", POSE_PUBLISHER)}
</model>"""
