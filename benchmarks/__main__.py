"""`python -m benchmarks [--quick] [NAME...]` prints Markdown. Progress goes to standard error."""

import argparse
import os
import platform
import signal
import sys
import time
import traceback
from importlib import import_module
from pathlib import Path

from benchmarks.measuring import BadInput, Options
from benchmarks.report import Comparison, Table, comparison_table

# Each is a module with `run(options)`, imported on demand so that only it needs its baseline.
COMPARISONS = (
    *("multidomain", "simulator", "flexgrid", "pcep", "bandwidth"),
    *("lightpath", "guided", "lsp", "steiner"),
)
STUDIES = (
    *("growth", "domains", "trees", "pairs", "blocking"),
    *("pace", "outage", "memory", "startup", "learning"),
)
NEEDING_ROOT = ("lsp", "outage", "startup")


def main() -> int:
    names, options = _arguments()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that a lab is taken down
    cores = len(os.sched_getaffinity(0))
    print(f"Python {platform.python_version()} on {cores} cores. Median (least to most).")
    if options.quick:
        print("A quick run shows that the benchmarks work. Its sizes are too small for figures.")
    results: list[tuple[str, Comparison | Table | str]] = []
    has_failed = False
    for name in names:
        if name in NEEDING_ROOT and os.geteuid() != 0:
            results.append((name, "skipped: it needs root"))
            continue
        started_s = time.monotonic()
        try:
            found = import_module(f"benchmarks.{name}").run(options)
            results += [(name, each) for each in (found if isinstance(found, list) else [found])]
        except BadInput as error:
            results.append((name, f"failed: {error}"))
            has_failed = True
        except Exception as error:
            traceback.print_exc()
            results.append((name, f"failed: {error!r}"))
            has_failed = True
        print(f"{name} took {time.monotonic() - started_s:.0f} s", file=sys.stderr)
    if compared := [(name, each) for name, each in results if isinstance(each, Comparison)]:
        print(f"\n{comparison_table(compared).markdown()}")
    for name, result in results:
        if isinstance(result, Table):
            print(f"\n{result.markdown()}")
        elif isinstance(result, str):
            print(f"\n`{name}` {result}")
    return int(has_failed or not all(each.answers_agree for _, each in compared))


def _arguments() -> tuple[list[str], Options]:
    known = [*COMPARISONS, *STUDIES]
    parser = argparse.ArgumentParser(
        prog="scripts/bench.sh",
        epilog=f"These need root: {', '.join(NEEDING_ROOT)}. The exit status is 1 if a benchmark "
        "fails or its answers differ, and not for a missed target.",
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: {' '.join(known)}")
    parser.add_argument("--quick", action="store_true", help="small sizes, as a smoke test")
    parser.add_argument("--limit-s", type=float, default=20, help="for each procedure of domains")
    parser.add_argument("--pace", metavar="FOLDER", help="the PACE 2018 instances, for pace")
    given = parser.parse_args()
    if unknown := [name for name in given.names if name not in known]:
        parser.error(f"no benchmark is named {unknown[0]}; choose from {', '.join(known)}")
    # The script changes the working directory, and says which it was.
    pace = None if given.pace is None else Path(os.environ.get("BENCH_STARTED_IN", ""), given.pace)
    if pace and not pace.is_dir():
        parser.error(f"--pace: {pace} is not a folder")
    return list(dict.fromkeys(given.names)) or known, Options(given.quick, given.limit_s, pace)


if __name__ == "__main__":
    sys.exit(main())
