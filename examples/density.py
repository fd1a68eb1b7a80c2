"""The density of a round bar, from its mass, diameter and length."""

from math import pi

import uncnum as un

m = un.parse("4.5 ± 0.1 lb", label="m")
d = un.parse("4 ± 0.05 in", label="d")
l = un.parse("6 ± 0.005 in", label="l")

rho = (4 * m / (pi * d**2 * l)).to("lb/ft**3")

print(un.format_value(rho))
print(un.budget(rho))
