import pytest

from tests.faults.schedule import Schedule


@pytest.mark.parametrize("seed", range(300))
def test_after_any_faults_each_lsp_is_whole_or_gone(seed):
    Schedule(seed).run()
