"""Compares every procedure with brute force on COUNT seeded requests, and a fifth as many pairs."""

import argparse
import json
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from pce_app.views import link_view
from tests.differential import mazes, real_domains
from tests.differential.report import Report
from tests.differential.seeds import batches, for_pairs, run_batch


def arguments():
    parser = argparse.ArgumentParser("python -m tests.differential", description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=1000)
    parser.add_argument("first_seed", type=int, nargs="?", default=0)
    parser.add_argument("--real", action="store_true", help="trees over six real domains instead")
    parser.add_argument("--pairs", action="store_true", help="only protected requests")
    parser.add_argument(
        "--mazes", action="store_true", help="pairs in COUNT larger networks instead"
    )
    parser.add_argument("--jobs", type=int, help="processes; default: one for each core")
    parser.add_argument("--show", type=int, metavar="SEED", help="print this one seed in full")
    parser.add_argument("--out", type=Path, help="with --show: write its network to this JSON file")
    given = parser.parse_args()
    if given.real + given.pairs + given.mazes > 1:
        parser.error("give only one of --real, --pairs and --mazes")
    if given.mazes and given.show is not None:
        parser.error("--show does not go with --mazes; run one maze with: 1 SEED --mazes")
    return given


def run(work, jobs):
    report = Report()
    with ProcessPoolExecutor(jobs) as pool:
        for part in pool.map(*work):
            report.add(part)
            for finding in part.findings:
                print(finding, flush=True)
    print(report.summary())
    return report


def show(seed, is_real, out):
    if is_real:
        content, request = real_domains.draw_instance(seed)
        print_rows("request", [request])
        report = real_domains.run_instance(seed)
        print_rows("cost over the optimum", [ratio for ratio, _ in report.tree_ratios])
    else:
        content, report = show_trial(seed)
    print(*report.findings or ["no disagreement"], sep="\n")
    if out:
        out.write_text(json.dumps(content, indent=1))
    return report


def show_trial(seed):
    shown = []

    def before(trial):
        if trial.seed == seed:
            shown.append(trial)
            print_scene(trial.scene)

    report = run_batch(range(seed, seed + 1), before)
    if not shown:
        sys.exit(str(report.findings[0]))
    (trial,) = shown
    print_rows("request", [trial.request])
    print_rows("optimum of the network", [trial.shown_optimum])
    print_rows("answers", [{name: answer} for name, answer in trial.answers.items()])
    return trial.scene.drawn.content, report


def print_scene(scene):
    content = scene.drawn.content
    print_rows("settings", [content["settings"] | {"through_codec": scene.through_codec}])
    print_rows("domains", [{name: each["nodes"]} for name, each in content["domains"].items()])
    print_rows("links", content["links"])
    print_rows("failed nodes", scene.failed_nodes)
    print_rows("links that are down or loaded", list(changed_links(scene)))


def changed_links(scene):
    for link in scene.network.links:
        pce = scene.world.pces[scene.network.domain_of(link.a)]
        view = link_view(pce, pce.ted.arc_at[link.a, link.a_port])
        loads = {key: view[key] for key in ("a_to_b", "b_to_a")}
        loads = {key: of for key, of in loads.items() if of["reserved_mbps"] or of["channels"]}
        if loads or not view["up"]:
            yield {key: view[key] for key in ("a", "b", "metric", "up")} | loads


def print_rows(title, rows):
    print(f"{title}:", *(f"  {json.dumps(row)}" for row in rows), sep="\n")


def main():
    given = arguments()
    if given.show is not None:
        return bool(show(given.show, given.real, given.out).findings)
    seeds = range(given.first_seed, given.first_seed + given.count)
    if given.real or given.mazes:
        work = real_domains.run_instance if given.real else mazes.run_maze
        return not run((work, seeds), given.jobs).is_clean
    plain, protected = (range(0), seeds) if given.pairs else (seeds, seeds[: given.count // 5])
    work = [*batches(plain), *batches(for_pairs(protected))]
    return not run((run_batch, work), given.jobs).is_clean


if __name__ == "__main__":
    sys.exit(main())
