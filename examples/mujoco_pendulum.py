"""Hold a MuJoCo pendulum upright on a noisy angle sensor. Needs `pip install mujoco`.

Numba cannot compile the call into MuJoCo, so `step` runs in Python, inside the same search.
"""

import threading

import mujoco

from advt_ros import Continuous, Problem
from advt_ros.model import FAILURE, RUNNING, normal_density

MODEL = mujoco.MjModel.from_xml_string("""
<mujoco>
  <option timestep="0.025"/>
  <worldbody>
    <body>
      <joint name="hinge" axis="0 1 0" damping="0.1"/>
      <geom type="capsule" fromto="0 0 0 0 0 1" size="0.02" mass="1"/>
    </body>
  </worldbody>
  <actuator><motor joint="hinge"/></actuator>
</mujoco>
""")
engines = threading.local()  # With `threads` above 1, each needs its own MjData.


def start(state, p, rng):
    state[0], state[1] = rng.normal(0.0, 0.1), rng.normal(0.0, 0.1)


def step(state, action, next_state, p, rng):
    if not hasattr(engines, "data"):
        engines.data = mujoco.MjData(MODEL)
    data = engines.data
    data.qpos[0], data.qvel[0] = state
    data.ctrl[0] = rng.normal(action[0], p.torque_noise)
    mujoco.mj_step(MODEL, data, nstep=4)
    next_state[:] = data.qpos[0], data.qvel[0]
    return (-10.0, FAILURE) if abs(next_state[0]) > 0.8 else (-(next_state[0] ** 2), RUNNING)


def observe(state, action, observation, p, rng):
    observation[0] = rng.normal(state[0], p.sensor_noise)


def likelihood(state, action, observation, p):
    return normal_density(observation[0], state[0], p.sensor_noise)


def heuristic(state, depth, p, rng):
    """By where the pendulum is heading."""
    return -min(3.0 * (state[0] + 0.3 * state[1]) ** 2, 10.0)


def make_problem():
    return Problem(
        state=["angle", "spin"],
        action=[Continuous("torque", -3, 3)],
        observation=["measured_angle"],
        parameters={"torque_noise": 0.1, "sensor_noise": 0.03},
        start=start,
        step=step,
        observe=observe,
        likelihood=likelihood,
        heuristic=heuristic,
        max_steps=30,
    )
