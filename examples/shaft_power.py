"""Shaft power from a dynamometer, and how good each instrument must be for 0.5 %."""

from math import pi

import uncnum as un

R = un.parse("1202 ± 1", label="revolutions")
F = un.parse("10.12 ± 0.04 lbf", label="force")
L = un.parse("15.63 ± 0.05 in", label="arm")
t = un.parse("60 ± 0.55 s", label="time")

power = (2 * pi * R * F * L / t).to("hp")

print(un.budget(power))
print("\nFor 0.5 %, each input may have:")
for label, allowed in un.equal_effects(power, 0.005 * power).items():
    print(f"  {label}: {allowed:.3g}")
