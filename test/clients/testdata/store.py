"""Writes through rdflib's SPARQLUpdateStore to the dataset with Fuseki's layout at the URL given, and prints what it reads."""

import sys

from rdflib import Graph, Literal, URIRef
from rdflib.plugins.stores.sparqlstore import SPARQLUpdateStore

graph = Graph(SPARQLUpdateStore(sys.argv[1] + "/query", sys.argv[1] + "/update"), identifier=URIRef("http://e/store"))
node = URIRef("http://e/a")
for change in [
    lambda: graph.add((node, node, Literal("one"))),
    lambda: graph.update("INSERT DATA { <http://e/a> <http://e/a> 'zwölf' }"),
    lambda: graph.remove((None, None, Literal("one"))),
    lambda: graph.store.remove_graph(graph),
]:
    change()
    for _ in range(2):
        print(len(graph), sorted(map(str, graph.objects(node))))
