import re
from pathlib import Path

import pytest

from mininet_topos.bundled import load_network
from pce_app.model.errors import InputError
from pce_app.topologies.matrix import matrix_in, read_matrix
from tests.model.samples import SAVED_AS
from tests.topologies import samples

NETWORK = load_network("three-domain")
HEADER = "source,destination,weight\n"
NATIVE = samples.SNDLIB_NATIVE
XML = samples.SNDLIB_XML.replace("</demand>", "<demandValue> 5.0 </demandValue></demand>")


def native(*demands):
    return "DEMANDS (\n" + "".join(f"  D ( {each}\n" for each in demands) + ")\n"


def xml(parts):
    ends = "<source>h1</source><target>h2</target>"
    return f"<network><demands>\n<demand>{ends}{parts}</demand></demands></network>"


def test_pairs_are_sorted_summed_and_named_whatever_the_order():
    address = NETWORK.hosts["h1"].ip
    rows = ["h2,h1,1.250", "h1,h2,0.1", f"{address},h2,0.2", "h1,h2,0.3", "h1,h1,0", "h1,h3,0"]
    for ordered in (rows, rows[::-1]):
        matrix = matrix_in(HEADER + "\n".join(ordered), "m", NETWORK)
        assert matrix == (("a1", "b4", 0.6), ("b4", "a1", 1.25))


@pytest.mark.parametrize("way", SAVED_AS)
def test_the_way_a_table_is_saved_makes_no_difference(save, way):
    table = "DEMANDS (Mbit/s);;\nWeight;Src;Dst;Notes;\n1,250;h1;h2;Zürich;\n;;;;\n"
    assert read_matrix(Path(save(SAVED_AS[way](table))), NETWORK) == (("a1", "b4", 1.25),)


@pytest.mark.parametrize("text", [NATIVE, XML], ids=["native", "xml"])
@pytest.mark.parametrize("options", [{}, {"domains": 2}], ids=["whole", "cut"])
def test_an_imported_network_takes_its_source(imported, text, options):
    network, said = imported(text, **options)
    assert read_matrix(Path("A"), network) == (("Gdynia", "Opole", 5),)
    assert "pce simulate --matrix" in said


def test_names_are_cleaned_and_numbered_as_on_import(imported):
    text = XML.replace("Plock", "Bad Tölz").replace("Opole", "Bad  Tölz")
    network, _ = imported(text.encode("latin-1"))
    assert read_matrix(Path("A"), network) == (("Gdynia", "Bad Tölz-2", 5),)


def test_names_that_sources_share_are_those_of_the_files_own_domain(imported):
    larger = NATIVE.replace("NODES (\n", "NODES (\n  Lodz ( 19.0 51.0 )\n")
    network, _ = imported(NATIVE, larger)
    for domain in "AB":
        assert read_matrix(Path(domain), network) == ((f"{domain}.Gdynia", f"{domain}.Opole", 5),)
    twins, _ = imported(NATIVE, NATIVE)
    with pytest.raises(InputError, match=r"line 16: .* write A\.Gdynia or B\.Gdynia"):
        read_matrix(Path("A"), twins)


@pytest.mark.parametrize(
    "text",
    [
        native("h1 h2 ) 4 1.5 3", "h2 h1 ) 1 0 2"),
        xml(
            "<routingUnit>4</routingUnit><demandValue>1.5</demandValue>"
            "<maxPathLength>3</maxPathLength>"
        ),
    ],
    ids=["native", "xml"],
)
def test_demands_alone_count_in_routing_units_and_their_limits_are_noted(text, caplog):
    assert matrix_in(text, "m", NETWORK) == (("a1", "b4", 6),)
    assert caplog.messages == ["note: m, line 2: the demands' max path lengths are not honoured"]


def test_admissible_paths_are_noted_and_a_max_path_length_of_zero_is_none(caplog):
    matrix_in(native("h1 h2 ) 1 1 0") + "ADMISSIBLE_PATHS (\n D ( P ( L ) )\n)", "m", NETWORK)
    assert caplog.messages == ["note: m, line 5: the demands' admissible paths are not honoured"]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        (",h1,h2\nh1,0,1\nh2,1,0\n", 1, "the columns source, destination and weight"),
        ("source,destination\nh1,h2\n", 1, "the column weight is missing"),
        ("source,destination,wieght\n", 1, "did you mean 'weight'?"),
        (HEADER + "h1,h2,1\nH1,h2,0\n", 3, "did you mean 'h1'?"),
        (HEADER + "h1,h1,1\n", 2, "paired with itself"),
        (HEADER + "h1,,1\n", 2, "destination is required"),
        (HEADER + "h1,h2,\n", 2, "weight is required"),
        (HEADER + "h1,h2,-1\n", 2, "greater than or equal to 0"),
        (HEADER + "h1,h2,NaN\n", 2, "finite"),
        (HEADER + "h1,h2,inf\n", 2, "finite"),
        (HEADER + "h1,h2,1e308\nh2,h1,1.5e308\n", 3, "too large to add up"),
        (HEADER + "h1,h2,0\n", 2, "no pair has a weight above 0"),
        (HEADER, 1, "no pair has a weight above 0"),
        (native(), 1, "has no demands"),
        (native("h1 h2 ) 5"), 2, "expected a demand"),
        (native("h1 h2 ) 1 -5 UNLIMITED"), 2, "cannot be negative"),
        (native("h1 h2 ) 0 5 UNLIMITED"), 2, "routing unit must be above 0"),
        (native("h1 h2 ) 9 1e308 UNLIMITED"), 2, "too large to add up"),
        (native("h1 Oslo ) 1 5 UNLIMITED"), 2, "unknown host or node 'Oslo'"),
        (xml(""), 2, "needs a <demandValue>"),
        (xml("<demandvalue>1</demandvalue>"), 2, "did you mean 'demandValue'?"),
        (xml("<target>h3</target>"), 2, "<target> twice"),
        ("<graphml/>", 1, "expected SNDlib's <network>"),
    ],
)
def test_a_fault_is_reported_with_file_line_and_cause(text, line, cause):
    with pytest.raises(InputError, match=rf"^m, line {line}: .*{re.escape(cause)}"):
        matrix_in(text, "m", NETWORK)
