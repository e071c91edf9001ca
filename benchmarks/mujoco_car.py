"""A car with the saloon's masses and springs in MuJoCo, as a peer for speed.py.

It has 16 freedoms: the body, four slides, two steer hinges and four wheels. Its tires are MuJoCo's soft contacts with
Coulomb friction. It weaves at 80 km/h with a step of 1 ms, and prints the simulated seconds for each CPU second.
"""

import math
import time

import mujoco

SPEED, RADIUS = 80 / 3.6, 0.29


def corner(name, x, y, spring, damping, preload):
    steer = f'<joint name="steer_{name}" axis="0 0 1" damping="40"/>' if x > 0 else ""
    return f"""
      <body pos="{x} {y} -0.33">
        <joint type="slide" axis="0 0 1" stiffness="{spring}" damping="{damping}" springref="{-preload / spring}"/>
        {steer}
        <inertial pos="0 0 0" mass="15" diaginertia="0.15 0.1 0.15"/>
        <body>
          <joint name="spin_{name}" axis="0 1 0"/>
          <inertial pos="0 0 0" mass="20" diaginertia="0.35 0.6 0.35"/>
          <geom type="sphere" size="{RADIUS}" contype="0"/>
        </body>
      </body>"""


MODEL = f"""
<mujoco>
  <option timestep="0.001"/>
  <worldbody>
    <geom type="plane" size="0 0 1" conaffinity="0"/>
    <body pos="0 0 0.62">
      <freejoint/>
      <inertial pos="0 0 0" mass="1010" diaginertia="438 1358 1513"/>
      {corner("fl", 1.027, 0.745, 23e3, 1900, 3041)}{corner("fr", 1.027, -0.745, 23e3, 1900, 3041)}
      {corner("rl", -1.633, 0.741, 19e3, 1400, 1913)}{corner("rr", -1.633, -0.741, 19e3, 1400, 1913)}
    </body>
  </worldbody>
  <actuator><position joint="steer_fl" kp="5000"/><position joint="steer_fr" kp="5000"/></actuator>
</mujoco>"""


def main():
    model = mujoco.MjModel.from_xml_string(MODEL)
    data = mujoco.MjData(model)
    data.qvel[0] = SPEED
    for wheel in ("fl", "fr", "rl", "rr"):
        data.joint(f"spin_{wheel}").qvel = SPEED / RADIUS
    began = time.process_time()
    while data.time < 8:
        data.ctrl = 0.02 * math.sin(math.pi * data.time)
        mujoco.mj_step(model, data, nstep=50)
    spent = time.process_time() - began
    assert 0.5 < data.qpos[2] < 0.7 and data.qpos[0] > 100, "the car should have stayed on its wheels"
    print(data.time / spent)


if __name__ == "__main__":
    main()
