from functools import reduce

from tests.differential.real_domains import run_instance
from tests.differential.report import MOST_MEAN_TREE_RATIO, Report


def test_no_reachable_tree_is_refused_and_the_default_is_near_the_optimum():
    report = reduce(Report.add, map(run_instance, range(20)))
    assert not report.findings, "\n".join(map(str, report.findings))
    assert len(report.tree_ratios) >= 15
    assert report.mean_tree_ratio <= MOST_MEAN_TREE_RATIO, report.summary()
