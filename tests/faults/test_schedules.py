import pytest

from tests.faults.schedule import Schedule


# 483 moves an LSP whose creation is failing. 4926 finds a route that turns back on itself.
@pytest.mark.parametrize("seed", [*range(300), 483, 4926])
def test_after_any_faults_each_lsp_is_whole_or_gone(seed):
    Schedule(seed).run()
