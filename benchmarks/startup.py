"""How long `nine-domain` takes to come up, and what its processes hold then."""

import time
from statistics import median

from benchmarks.labs import lab_running
from benchmarks.measuring import Options, resident_mb
from benchmarks.report import Table, spread, verdict


def run(options: Options) -> Table:
    ready_s: list[float] = []
    controllers_mb: list[float] = []
    validators_mb: list[float] = []
    for _ in range(options.size(2, 1)):
        started_s = time.monotonic()
        with lab_running("nine-domain", validators=True) as lab:
            ready_s.append(time.monotonic() - started_s)
            controllers_mb += [resident_mb(each.pid) for each in lab.state.controllers.values()]
            validators_mb += [resident_mb(each.pid) for each in lab.state.validators.values()]
    is_quick, is_small = verdict(median(ready_s) < 30), verdict(max(controllers_mb) < 100)
    return Table(
        "Starting `nine-domain`",
        ("What", "Measured", "Target", "Met"),
        [
            ("Every switch and session ready", spread(ready_s, " s"), "under 30 s", is_quick),
            ("A controller, resident", spread(controllers_mb, " MB"), "under 100 MB", is_small),
            ("A validator, resident", spread(validators_mb, " MB"), "-", "-"),
        ],
    )
