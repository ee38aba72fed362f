"""GraphML and GML, through networkx."""

from __future__ import annotations

import re
import warnings
from pathlib import Path
from typing import Any

from sympatry.files.cells import MAX_BYTES
from sympatry.files.decoding import read_text, read_xml
from sympatry.files.listing import Listing
from sympatry.symbolic.errors import Place, SympatryError

SUFFIXES = (".graphml", ".gml", ".xml")


def read_graph(path: Path) -> tuple[Listing, bool]:
    """The links, and whether the file says that they are directed."""
    import networkx as nx

    is_gml = path.suffix.lower() == ".gml"
    text = read_text(path, MAX_BYTES) if is_gml else read_xml(path, MAX_BYTES)
    try:
        with warnings.catch_warnings(action="ignore"):
            if is_gml:
                escaped = text.encode("ascii", "xmlcharrefreplace").decode()
                graph = nx.parse_gml(
                    re.sub(
                        r"\bgraph\s*\[",
                        "graph [ multigraph 1 ",
                        re.sub(r"\bmultigraph\s+\d", "", escaped),
                        count=1,
                    ),
                    label=None,
                )
            else:
                graph = nx.parse_graphml(text)
    except Exception as error:  # the parsers raise many kinds
        cause = f"this is not {'GML' if is_gml else 'GraphML'} that can be read: {str(error)[:100]}"
        raise SympatryError(
            cause, "Export it again, or as a list of links.", Place(str(path))
        ) from None
    return _listing(graph, str(path)), graph.is_directed()


def _listing(graph: Any, name: str) -> Listing:
    labels = {node: str(node) for node in graph}
    for key in ("label", "name"):  # igraph and Gephi number the nodes, and keep their names here
        named = {node: str(data[key]) for node, data in graph.nodes(data=True) if key in data}
        labels = named if len(set(named.values())) == len(graph) else labels
    edges = [
        (a, b, {key.lower(): value for key, value in data.items()})
        for a, b, data in graph.edges(data=True)
    ]
    keys = list(dict.fromkeys(key for _, _, data in edges for key in data))
    weight = next((key for key in ("weight", "value", "distance") if key in keys), None)
    default = {
        key.lower(): value for key, value in graph.graph.get("edge_default", {}).items()
    }.get(weight, 1)
    found = Listing(
        name,
        False,
        list(labels.values()),
        has_weights=weight is not None,
        has_distances=weight == "distance",
    )
    for a, b, data in edges:
        found.add(labels[a], labels[b], str(data.get(weight, default)), 0)
    found.layers = [str(data.get("layer", "")) for _, _, data in edges] if "layer" in keys else []
    found.left_out = [
        f"the attribute '{key}'" for key in keys if key not in (weight, "layer", "id")
    ]
    return found
