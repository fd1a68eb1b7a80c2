"""Print the table of docs/coverage.md. With --write, put it into that page."""

import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from experiments import EXPERIMENTS, repeat

REPEATS = 1000
START = "<!-- benchmarks/intervals.py writes everything below -->\n"


def row(number: int) -> str:
    experiment = EXPERIMENTS[number]
    shares = " | ".join(f"{share:.3f}" for share in repeat(experiment, REPEATS))
    return f"| {experiment.name} | {'sound' if experiment.is_sound else 'doubtful'} | {shares} |"


def main() -> None:
    lines = ["| Experiment | Data | Covers | Warns | Either |", "|---|---|--:|--:|--:|"]
    with ProcessPoolExecutor() as pool:
        lines += pool.map(row, range(len(EXPERIMENTS)))
    text = "\n".join(lines) + "\n"
    print(text)
    if "--write" in sys.argv:
        page = Path(__file__).resolve().parent.parent / "docs" / "coverage.md"
        page.write_text(page.read_text("utf-8").partition(START)[0] + START + "\n" + text, "utf-8")


if __name__ == "__main__":
    main()
