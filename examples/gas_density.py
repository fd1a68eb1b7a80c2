"""The density of a gas from repeated readings of two instruments, at 95 %."""

import uncnum as un

gauge = un.Instrument("gauge", systematic={"accuracy": un.of_reading(0.01)})
probe = un.Instrument("probe", systematic={"accuracy": 0.6}, unit="degR")

p = gauge.read(un.from_summary(2253.91, 167.21, 20, unit="lbf/ft**2", label="p scatter"))
T = probe.read(un.from_summary(560.4, 3.0, 10, unit="degR", label="T scatter"))
R = un.nominal(un.parse("54.7 ft*lbf/(lb*°R)"))

rho = (p / (R * T)).to("lb/ft**3")

print(un.format_value(rho, p=0.95))
print(un.bias_precision(rho))
print()
print(un.budget(rho))
