"""The fit of a spec sheet's standard set to 300 s of a race car's log, on all cores.

The log is one of the public test files. Without them, a lane change of the saloon stands in for it.
"""

import os
import tempfile
import time
from pathlib import Path

import systems

SECONDS = 300
LOG = Path(os.environ.get("COSIM_TEST_DATA", "../shared/data")) / "logs/ferrari-250lm.csv"
SHEET = """format = 1
[vehicle]
mass = 982
wheelbase = 2.4
track = 1.35
front_share = 0.4458
tire_radius = 0.31
drive = "rear"
"""


def main():
    with tempfile.TemporaryDirectory() as folder:
        sheet, log = Path(folder, "car.toml"), LOG
        sheet.write_text(SHEET, encoding="utf-8")
        if not log.exists():
            log = Path(folder, "log.csv")
            systems.load("saloon", maneuver="lane-change").simulate(out=log, record=["steer", "vx", "yaw_rate", "ay"])
        began, before = time.perf_counter(), sum(os.times()[:4])
        found = systems.fit(sheet, log, {"maneuver.window": [0, SECONDS]})
        print(f"{log.name}: {time.perf_counter() - began:.1f} s, with {sum(os.times()[:4]) - before:.1f} s of CPU")
    for name, errors in found.rms_errors[str(log)].items():
        print(f"{name:10} RMS error from {errors['before']:.4f} to {errors['after']:.4f} {found.units[name]}")


if __name__ == "__main__":
    main()
