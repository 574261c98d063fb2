"""A stand-in for a simulator: it reads an input file, prints a report, and sometimes fails."""

import math
import sys

with open(sys.argv[1]) as file:  # noqa: PTH123 (pathlib is slow to import)
    settings = dict(line.split() for line in file)
angle, drag = math.radians(float(settings["angle"])), {"smooth": 0.02, "dimpled": 0.008}[settings["ball"]]
if angle > 1.4:
    sys.exit("the solver diverged")
x, y, east, up = 0.0, 0.0, 40 * math.cos(angle), 40 * math.sin(angle)
while y >= 0:
    slowing = 1 - 1e-3 * drag * math.hypot(east, up)
    east, up = east * slowing, up * slowing - 9.81e-3
    x, y = x + 1e-3 * east, y + 1e-3 * up
print(f"range = {x:.2f} m")
print("finished in 1 pass")
