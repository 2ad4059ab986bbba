"""ZoneEnv's sliding robot in MuJoCo. Many of them move at once, and never touch each other."""

import math

import numpy as np

from complt_ros.errors import ErrorCode, InputError
from complt_ros.world.geometry import Floats

# The sizes, the damping and the motors are those of Safety-Gymnasium's Point.
_BODY = """
<body>
  <joint type="slide" axis="1 0 0" damping="0.01"/>
  <joint type="slide" axis="0 1 0" damping="0.01"/>
  <joint name="yaw{0}" type="hinge" axis="0 0 1" damping="0.005"/>
  <geom type="sphere" size="0.1" density="1"/>
  <geom type="box" size="0.05 0.05 0.05" pos="0.1 0 0" density="1"/>
  <site name="centre{0}"/>
</body>"""
_MOTORS = """
<motor site="centre{0}" gear="0.3 0 0 0 0 0" forcerange="-0.05 0.05"/>
<velocity joint="yaw{0}" gear="0.3" forcerange="-0.05 0.05"/>"""
_MODEL = """
<mujoco>
  <option timestep="{timestep}" jacobian="sparse"><flag constraint="disable"/></option>
  <worldbody>{bodies}</worldbody>
  <actuator>{motors}</actuator>
</mujoco>"""
_GROUP = 32  # robots in one simulation; MuJoCo's time for each grows in a larger one


class PointRobots:
    """`poses` has x, y and yaw in a row for each robot, and `velocities` their rates."""

    def __init__(self, count: int, timestep: float) -> None:
        try:
            import mujoco
        except ImportError as error:
            message = f"ZoneEnv needs MuJoCo ({error}): pip install '.[zones]'"
            raise InputError(ErrorCode.BAD_OPTION, message) from error
        self._size = math.gcd(count, _GROUP)
        bodies, motors = ("".join(map(p.format, range(self._size))) for p in (_BODY, _MOTORS))
        text = _MODEL.format(timestep=timestep, bodies=bodies, motors=motors)
        self._model = mujoco.MjModel.from_xml_string(text)
        self._data = mujoco.MjData(self._model)
        self._step = mujoco.mj_step
        self.poses: Floats = np.zeros((count, 3))
        self.velocities: Floats = np.zeros((count, 3))

    def step(self, controls: Floats, seconds: float) -> None:
        """A control is the forward thrust and the turn, each from -1 to 1."""
        data = self._data
        steps = round(seconds / self._model.opt.timestep)
        arrays = (self.poses, self.velocities, np.clip(controls, -1, 1))
        groups = (array.reshape(len(self.poses) // self._size, -1) for array in arrays)
        for poses, velocities, own in zip(*groups, strict=True):
            data.qpos, data.qvel, data.ctrl = poses, velocities, own
            self._step(self._model, data, steps)
            poses[:], velocities[:] = data.qpos, data.qvel
