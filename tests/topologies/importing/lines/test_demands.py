import pytest

from pce_app.model.errors import InputError
from pce_app.topologies.matrix import matrix_in
from tests.topologies.importing.lines.samples import DEMANDS, REPETITA, WEIGHTS

MATRIX = (("south", "east", 50), ("west", "north", 325))


def test_nodes_are_found_by_their_number(imported, caplog):
    assert matrix_in(DEMANDS, "d", imported(REPETITA)[0]) == MATRIX
    assert "line 5: demands from a node to itself are left out (1)" in caplog.text


def test_a_last_number_that_may_be_cut_off_is_noted(imported, caplog):
    assert matrix_in(DEMANDS[:-2], "d", imported(REPETITA)[0])[1] == ("west", "north", 302)
    assert "may be cut off" in caplog.text


def test_numbers_outlast_a_cut_into_domains(imported):
    network, _ = imported(REPETITA, domains=2)
    assert list(network.nodes) != ["west", "north", "east", "south"]
    assert matrix_in(DEMANDS, "d", network) == MATRIX


def test_among_several_sources_the_one_of_that_size_is_meant(imported):
    assert matrix_in(DEMANDS, "d", imported(WEIGHTS, REPETITA)[0]) == MATRIX
    with pytest.raises(InputError, match="2 of its domains have 4"):
        matrix_in(DEMANDS, "d", imported(REPETITA, REPETITA)[0])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (DEMANDS.replace("3 2 50", "4 2 50"), "line 4: .* nodes 0 to 4, but the network has 4"),
        (DEMANDS.replace("3 2 50", "1 2 50"), "nodes 0 to 2, but the network has 4"),
        (DEMANDS.replace("3 2 50", "-1 2 50"), "line 4: nodes are numbered from 0"),
        (DEMANDS.replace("50", "-50"), "line 4: the bandwidth cannot be negative"),
        (DEMANDS.rpartition("demand_3")[0], "line 5: .* cut off"),
        ("DEMANDS 0\nlabel src dest bw\n", "no demands"),
        (REPETITA, "give its .demands file"),
    ],
    ids=range(7),
)
def test_demands_that_do_not_fit_are_refused(imported, text, cause):
    with pytest.raises(InputError, match=cause):
        matrix_in(text, "d", imported(REPETITA)[0])
