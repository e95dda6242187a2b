"""Made-up sources with the quirks of real ones."""

import itertools
import json

import networkx as nx

ZOO_GML = """\
graph [
  Network "Sample [old] # 1"
  node [ id 0 label "Köln" Longitude 7.0 Latitude 51.0 Internal 1 ]
  node [ id 1 label "Bonn" Longitude 7.0 Latitude 50.0 ]
  node [ id 2 label "Bonn" Longitude 7.0 Latitude 50.0 ]
  node [ id 3 label "None" hyperedge 1 ]
  node [ id 4 label "R&D &amp; Co" Longitude 7.0 Latitude 48.0 Internal 0 ]
  node [ id 5 label "NO" ]
  # A comment.
  edge [ source 0 target 1 LinkSpeedRaw 10000000000.0 ]
  edge [ source 0 target 1 id "e1" ]
  edge [ source 1 target 2 ]
  edge [ source 2 target 3 ]
  edge [ source 3 target 4 LinkStatus "Planned" ]
  edge [ source 4 target 4 ]
]
"""

ZOO_GRAPHML = """\
<?xml version="1.0" encoding="utf-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key attr.name="label" for="node" id="l"/>
  <key attr.name="Longitude" for="node" id="x"/>
  <key attr.name="Latitude" for="node" id="y"/>
  <key attr.name="Internal" for="node" id="i"><default>1</default></key>
  <key attr.name="LinkSpeedRaw" for="edge" id="s"/>
  <key attr.name="id" for="node" id="n"/>
  <graph edgedefault="undirected">
    <node id="0"><data key="l">Köln</data><data key="x">7</data><data key="y">51</data></node>
    <node id="1"><data key="l">Bonn</data><data key="x">7</data><data key="y">50</data></node>
    <node id="2"><data key="l">Bonn</data><data key="x">7</data><data key="y">50</data></node>
    <node id="3"><data key="l">None</data><data key="n">77</data></node>
    <node id="4"><data key="l">R&amp;D &amp; Co</data><data key="i">0</data>
      <data key="x">7</data><data key="y">48</data></node>
    <node id="5"><data key="l">NO</data></node>
    <edge source="0" target="1"><data key="s">1e10</data></edge>
    <edge source="0" target="1"/>
    <edge source="1" target="2"/>
    <edge source="2" target="3"/>
    <edge source="3" target="4"/>
    <edge source="4" target="4"/>
  </graph>
</graphml>
"""

SNDLIB_NATIVE = """\
?SNDlib native format; type: network; version: 1.0
META (
  origin = made up :-)
)
NODES (
  Gdynia ( 18.0 54.0 )
  Plock ( 18.0 52.0 )  # a comment
  Opole ( 18.0 50.0 )
)
LINKS (
  L1 ( Gdynia Plock ) 2480.00 0.00 0.00 0.00 ( 40000.00 133.00 )
  L2 ( Plock Opole ) 0.00 0.00 0.00 9.00 ( 155.00 900.00 622.00 2000.00 )
  L3 ( Opole Gdynia ) 0.00 0.00 0.00 0.00 ( )
)
DEMANDS (
  D1 ( Gdynia Opole ) 1 5.00 UNLIMITED
)
ADMISSIBLE_PATHS (
  D1 (
    P_0 ( L1 L2 )
  )
)
"""

SNDLIB_XML = """\
<?xml version="1.0" encoding="ISO-8859-1"?>
<network xmlns="http://sndlib.zib.de/network" version="1.0">
 <networkStructure>
  <nodes coordinatesType="geographical">
   <node id="Gdynia"><coordinates><x>18</x><y>54</y></coordinates></node>
   <node id="Plock"><coordinates><x>18</x><y>52</y></coordinates></node>
   <node id="Opole"><coordinates><x>18</x><y>50</y></coordinates></node>
  </nodes>
  <links>
   <link id="L1"><source>Gdynia</source><target>Plock</target>
    <preInstalledModule><capacity>2480</capacity></preInstalledModule>
    <additionalModules><addModule><capacity>40000</capacity></addModule></additionalModules>
   </link>
   <link id="L2"><source>Plock</source><target>Opole</target>
    <additionalModules>
     <addModule><capacity>155</capacity></addModule>
     <addModule><capacity>622</capacity></addModule>
    </additionalModules>
   </link>
   <link id="L3"><source>Opole</source><target>Gdynia</target></link>
  </links>
 </networkStructure>
 <demands><demand id="D1"><source>Gdynia</source><target>Opole</target></demand></demands>
</network>
"""


def fibre(uid, length=80, **params):
    params = {"length": length, "length_units": "km", "loss_coef": 0.2, "con_in": None} | params
    return {"uid": uid, "type": "Fiber", "params": params}


def gnpy(east, west=()):
    """Two ROADMs with their transceivers, and a line of elements in each direction."""
    location = {"city": "Malmö", "longitude": 13, "latitude": 55.6}
    elements = [
        {"uid": "roadm 1", "type": "Roadm", "metadata": {"location": location}},
        {"uid": "roadm_Lund", "type": "Roadm"},
        {"uid": "trx 1", "type": "Transceiver"},
        {"uid": "trx 2", "type": "Transceiver"},
    ]
    lines = [["trx 1", "roadm 1", *(each["uid"] for each in east), "roadm_Lund", "trx 2"]]
    if west:
        lines.append(["trx 2", "roadm_Lund", *(each["uid"] for each in west), "roadm 1", "trx 1"])
    connections = [
        {"from_node": tail, "to_node": head}
        for line in lines
        for tail, head in itertools.pairwise(line)
    ]
    document = {"metadata": ["A"], "elements": [*elements, *east, *west]}
    return json.dumps(document | {"connections": connections}, indent=1)


GNPY = gnpy([fibre("east", 336.5)], [fibre("west", 336.5)])


def chain(*nodes):
    """GML for a row of nodes, each a label or (label, lon, lat)."""
    lines = ["graph ["]
    for number, node in enumerate(nodes):
        label, *place = (node,) if isinstance(node, str) else node
        where = "Longitude {} Latitude {}".format(*place) if place else ""
        lines.append(f'node [ id {number} label "{label}" {where} ]')
    lines += [f"edge [ source {n - 1} target {n} ]" for n in range(1, len(nodes))]
    return "\n".join([*lines, "]"])


def as_graph(network):
    graph = nx.MultiGraph([(link.a, link.b) for link in network.links])
    graph.add_nodes_from(network.nodes)
    return graph


def members(network, domain):
    return [name for name, node in network.nodes.items() if node.domain == domain]


def borders(network):
    return [(k.a, k.b) for k in network.links if network.domain_of(k.a) != network.domain_of(k.b)]


def one_link(kind, link=(), node=()):
    """Two nodes and their link in a free-form format. `node` is the first one's attributes."""
    link, node = dict(link), dict(node)
    if kind == "json":
        nodes = [{"id": "a"} | node, {"id": "b"}]
        return json.dumps({"nodes": nodes, "links": [{"source": "a", "target": "b"} | link]})
    graph = nx.Graph([("a", "b", link)])
    graph.nodes["a"].update(node)
    return "\n".join((nx.generate_gml if kind == "gml" else nx.generate_graphml)(graph))
