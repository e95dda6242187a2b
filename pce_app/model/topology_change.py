"""Nodes and links that come and go while the PCE runs."""

from pydantic import Field

from pce_app.model.fields import Name, Section
from pce_app.model.files.schema import LinkEntry, Nodes
from pce_app.model.link_change import LinkEnds


class TopologyChange(Section):
    """All of it is done or none, and removals first. Entries are as in the network file."""

    nodes: Nodes = Field(default_factory=dict, description="Nodes to add, or to change.")
    add_links: list[LinkEntry] = Field(default_factory=list)
    remove_nodes: list[Name] = Field(default_factory=list, description="With their links.")
    remove_links: list[LinkEnds] = Field(default_factory=list)
