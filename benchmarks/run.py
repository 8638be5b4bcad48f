"""Run tsk beside its peers and print one Markdown table.

python -m benchmarks.run [TOPIC...]
"""

import importlib
import sys
import tempfile
from pathlib import Path

from benchmarks.harness import Row


def topics() -> list[str]:
    return sorted(p.stem.removeprefix("bench_") for p in Path(__file__).parent.glob("bench_*.py"))


def line(row: Row) -> str:
    against = row.against
    if row.against_seconds is not None:
        against += f": {row.against_seconds:.3g} s"
    cells = [
        row.work,
        f"{row.seconds:.3g} s",
        "" if row.peak_mb is None else f"{row.peak_mb:.0f} MB",
        against,
        row.ratio,
    ]
    return f"| {' | '.join(cells)} |"


def main(chosen: list[str]) -> None:
    if unknown := set(chosen) - set(topics()):
        sys.exit(f"no benchmark {', '.join(unknown)}; there are {', '.join(topics())}")
    print("| Work | tsk | Peak | Against | Ratio |\n|---|--:|--:|---|---|")
    for topic in chosen or topics():
        with tempfile.TemporaryDirectory(prefix="tsk-bench-") as scratch:
            for row in importlib.import_module(f"benchmarks.bench_{topic}").run(Path(scratch)):
                print(line(row), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
