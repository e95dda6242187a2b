import pytest
from click.testing import CliRunner

from pce_app.cli.main import pce as pce_command
from pce_app.model.network_file import build_network
from pce_app.topologies.importing.assembling import import_network


@pytest.fixture
def save(tmp_path, monkeypatch):
    """Writes a file in the test's own working directory, and gives its name."""
    monkeypatch.chdir(tmp_path)

    def save(content, name="sample"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    return save


@pytest.fixture
def imported(save):
    """Imports texts as the sources A, B..., and gives the network and the assumptions."""

    def imported(*texts, **options):
        sources = [save(text, name) for text, name in zip(texts, "ABCD", strict=False)]
        content, assumptions = import_network(sources, **options)
        return build_network(content), "\n".join(assumptions)

    return imported


@pytest.fixture
def pce(save):
    return lambda line: CliRunner().invoke(pce_command, line, catch_exceptions=False)
