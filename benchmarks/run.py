"""Print the tables of docs/performance.md. With --write, put them into that page.

It measures the installed, compiled uncnum, and the checkout's uncompiled source beside it.
"""

import os
import platform
import subprocess
import sys
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path

import arrays
import estimates
import jobs
import loops
import models
import scalars
import scripts
import tables

import uncnum.scalar.value

ROOT = Path(__file__).resolve().parent.parent
START = "<!-- benchmarks/run.py writes everything below -->\n"
RATIOS = ("case", "uncnum", "as a ratio (below 1 is faster)")


def table(title: str, header: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (header, ("---",) * len(header), *rows)]
    return "\n".join([f"## {title}", "", *lines, ""])


def uncompiled() -> str:
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONUTF8": "1"}
    command = [sys.executable, __file__, "--uncompiled"]
    return subprocess.check_output(command, env=environment, encoding="utf-8")


def machine() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(": ")[2] for line in lines if line.startswith("model name"))
    libraries = ("numpy", "scipy", "pandas", "gvar", "uncertainties", "GTC")
    versions = ", ".join(f"{name} {version(name)}" for name in libraries)
    return (
        f"Measured on {next(names, platform.machine())} ({os.cpu_count()} cores), "
        f"{platform.system()}, "
        f"with Python {platform.python_version()}, {versions}.\n"
    )


def main() -> None:
    if "--uncompiled" in sys.argv:
        print(
            table("Scalars, uncompiled", RATIOS, scalars.speed(("gvar", "uncertainties"))), end=""
        )
        return
    if uncnum.scalar.value.__file__.endswith(".py"):
        sys.exit("This uncnum is not compiled: run `pip install .` where there is a C compiler.")
    sections = [
        machine(),
        table(
            "Scalars, compiled",
            RATIOS,
            [*scalars.speed(("gvar", "uncertainties", "GTC")), *scalars.footprint()],
        ),
        uncompiled(),
        table("Small work, beside gvar", scripts.HEADER, scripts.rows(scripts.SMALL, scripts.GVAR)),
        table(
            "Large work, beside floats", scripts.HEADER, scripts.rows(scripts.LARGE, scripts.FLOATS)
        ),
        table(
            "Complex values, beside GTC",
            scripts.HEADER,
            scripts.rows(scripts.COMPLEX, scripts.BY_GTC),
        ),
        table("Images, spectra and grids, beside floats", jobs.HEADER, jobs.rows()),
        table("Loops", loops.HEADER, loops.rows()),
        table("Small fits and roots", RATIOS, estimates.rows()),
        table("Arrays and models", RATIOS, [*arrays.versus_peers(), *models.rows()]),
        table("Columns with units, 50,000 rows", RATIOS, tables.rows()),
        table(
            "Scaling",
            ("for each of 10⁵, 10⁶, 10⁷ elements", "time", "peak memory"),
            arrays.structured(),
        ),
        table(
            "Scaling of loops, tables, fits and files",
            ("for each of 10⁴, 10⁵, 10⁶ elements", "time", "peak memory"),
            arrays.others(),
        ),
    ]
    text = "\n".join(sections)
    print(text)
    if "--write" in sys.argv:
        page = ROOT / "docs" / "performance.md"
        page.write_text(page.read_text("utf-8").partition(START)[0] + START + "\n" + text, "utf-8")


if __name__ == "__main__":
    main()
