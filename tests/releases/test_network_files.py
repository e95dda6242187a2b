"""A release's network files open, and mean what they meant."""

import re

import pytest
import yaml

from pce_app.model.network_file import read_network, split_network
from tests.model.samples import facts
from tests.releases.comparing import lost

MADE = {
    "generated.yaml": "pce generate --domains 3 --nodes 5 --hosts --wavelengths 8",
    "generated.json": "pce generate --seed 3 --hosts-per-domain 1",
}


@pytest.fixture(scope="module")
def split(old, tmp_path_factory):
    """Each file, and the folder into which the release split it: all derived values written out."""
    folder = tmp_path_factory.mktemp("networks")
    manual = (old.root / "docs/network-file.md").read_text()
    (folder / "manual.yaml").write_text(re.search(r"```yaml\n(.*?)```", manual, re.DOTALL)[1])
    files = [*old.root.rglob("*.yaml"), *(folder / name for name in ("manual.yaml", *MADE))]
    parts_of = {file: folder / f"parts-of-{file.name}" for file in files}
    calls = [f"{command} --out {name}" for name, command in MADE.items()]
    calls += [f"pce split '{file}' --out '{parts}'" for file, parts in parts_of.items()]
    assert {answer.get("exit") for answer in old.answers(calls, folder).values()} == {0}
    assert old.bundled("nine-domain") in files
    return parts_of


def test_whole_files_give_the_same_addresses_ports_and_attributes(split, tmp_path):
    for file, parts in split.items():
        split_network(read_network(file), again := tmp_path / file.name)
        before, now = (
            {part.name: yaml.safe_load(part.read_text()) for part in folder.iterdir()}
            for folder in (parts, again)
        )
        assert lost(before, now) == [], file.name


def test_split_files_are_each_domains_view_of_the_whole(split):
    for file, parts in split.items():
        whole = read_network(file)
        for domain in whole.own_domains:
            assert facts(read_network(parts / f"{domain}.yaml")) == facts(whole.view(domain))
