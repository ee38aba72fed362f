"""GraphML and GML, through networkx."""

from __future__ import annotations

import re
import warnings
from pathlib import Path
from typing import Any

from sympatry.files.decoding import read_text, read_xml
from sympatry.files.tables.listing import Listing
from sympatry.files.tables.table import Table
from sympatry.files.tables.text import MAX_BYTES

SUFFIXES = (".graphml", ".gml", ".xml")


def read_graph(path: Path) -> Listing:
    import networkx as nx

    table = Table(str(path))
    is_gml = path.suffix.lower() == ".gml"
    text = read_text(path, MAX_BYTES) if is_gml else read_xml(path, MAX_BYTES)
    try:
        with warnings.catch_warnings(action="ignore"):
            graph = nx.parse_gml(_lenient(text), label=None) if is_gml else nx.parse_graphml(text)
    except Exception as error:  # the parsers raise many kinds
        cause = f"this is not {'GML' if is_gml else 'GraphML'} that can be read: {str(error)[:100]}"
        raise table.error(cause, "Export it again, or as a list of links.") from None
    return _listing(graph, table)


def _lenient(gml: str) -> str:
    """networkx takes only ASCII, and a repeated link only in what is declared a multigraph."""
    escaped = gml.encode("ascii", "xmlcharrefreplace").decode()
    undeclared = re.sub(r"\bmultigraph\s+\d", "", escaped)
    return re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", undeclared, count=1)


def _labels(graph: Any) -> dict[Any, str]:
    """igraph and Gephi number the nodes, and keep their names as attributes."""
    for key in ("name", "label"):
        named = {node: str(data[key]) for node, data in graph.nodes(data=True) if key in data}
        if len(set(named.values())) == len(graph):
            return named
    return {node: str(node) for node in graph}


def _in_lower_case(attributes: dict[str, Any]) -> dict[str, Any]:
    return {key.lower(): value for key, value in attributes.items()}


def _listing(graph: Any, table: Table) -> Listing:
    labels = _labels(graph)
    edges = [(a, b, _in_lower_case(data)) for a, b, data in graph.edges(data=True)]
    keys = list(dict.fromkeys(key for _, _, data in edges for key in data))
    weight = next((key for key in ("weight", "value", "distance") if key in keys), "")
    default = _in_lower_case(graph.graph.get("edge_default", {})).get(weight, 1)

    found = Listing(table, is_matrix=False, labels=list(labels.values()))
    found.has_weights = bool(weight)
    found.has_distances = weight == "distance"
    found.is_directed = graph.is_directed()
    for a, b, data in edges:
        found.add(labels[a], labels[b], str(data.get(weight, default)), 0)
    if "layer" in keys:
        found.layers = [str(data.get("layer", "")) for _, _, data in edges]
    unused = [key for key in keys if key not in (weight, "layer", "id")]
    table.left_out += [f"the attribute '{key}'" for key in unused]
    return found
