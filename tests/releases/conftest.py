import pytest

from tests.releases.versions import ARCHIVES, unpack

assert ARCHIVES, "tests/releases/archives is empty, so every test here would be skipped"


@pytest.fixture(scope="session", params=ARCHIVES, ids=lambda file: file.name.partition(".")[0])
def old(request, tmp_path_factory):
    return unpack(request.param, tmp_path_factory.mktemp("release"))
