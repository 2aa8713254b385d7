"""The formats that list vertices and edges one by one. A new one needs a parser and a line here."""

from graphops.readers.formats import dl, dot, gml, markup, nodelink, pajek, simple
from graphops.readers.formats.documents import Document

DOCUMENTS = {
    "gml": Document("GML", gml.parse_gml, is_keyed=True),
    "graphml": Document("GraphML", markup.parse_markup, is_keyed=True),
    "gexf": Document("GEXF", markup.parse_markup, is_keyed=True),
    "json": Document("node-link JSON", nodelink.parse_node_link, unit="item"),
    "pajek": Document("Pajek", pajek.parse_pajek),
    "dl": Document("UCINET DL", dl.parse_dl),
    "dot": Document("DOT", dot.parse_dot, is_keyed=True),
    "dimacs": Document("DIMACS", simple.parse_dimacs),
    "gdf": Document("GDF", simple.parse_gdf, is_keyed=True),
    "tgf": Document("TGF", simple.parse_tgf, is_keyed=True),
    "lgl": Document("LGL", simple.parse_lgl),
}
