import pytest


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    """Writes text or bytes to a file. One folder serves a module, so hypothesis can use it."""
    directory = tmp_path_factory.mktemp("input")

    def save(content, name="net.yaml"):
        path = directory / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save
