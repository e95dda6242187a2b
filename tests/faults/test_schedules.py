import pytest

from tests.faults.schedule import Schedule


# 483: an LSP is asked to move while its creation is failing.
@pytest.mark.parametrize("seed", [*range(300), 483])
def test_after_any_faults_each_lsp_is_whole_or_gone(seed):
    Schedule(seed).run()
