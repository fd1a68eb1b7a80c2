"""Head loss in a pipe: which measurement is worth improving?"""

from math import pi

import uncnum as un

friction = 0.012
D = un.normal(0.75, 1 / 32, unit="in", label="D")
L = un.normal(40.25, 1 / 32, unit="in", label="L")
Q = un.parse("65 ± 2.5 L/min", label="Q")
g = un.parse("32.2 ± 0.05 ft/s²", label="g")


def head_loss(D, L, Q, g):
    v = 4 * Q / (pi * D**2)
    return (friction * L / D * v**2 / (2 * g)).to("in")


print(un.budget(head_loss(D, L, Q, g)))
print()
# D enters to the fifth power and is uncertain by 4 %, so first order needs a check.
print(un.compare(head_loss, D, L, Q, g, seed=1))
