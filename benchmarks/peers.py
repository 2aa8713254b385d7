"""A peer from edge file to labels on disk: ``python -m benchmarks.peers NAME EDGES LABELS``.

It prints the seconds of its steps as JSON. Ids are integers from 0.
"""

import json
import sys
import time


def networkit(algorithm: str, edges: str, labels: str) -> dict[str, float]:
    import networkit as nk

    began = time.perf_counter()
    graph = nk.graphio.EdgeListReader(" ", 0).read(edges)
    read = time.perf_counter()
    partition = getattr(nk.community, algorithm)(graph).run().getPartition()
    done = time.perf_counter()
    nk.graphio.PartitionWriter().write(partition, labels)
    return {"read": read - began, "cluster": done - read}


def igraph(edges: str, labels: str) -> dict[str, float]:
    import igraph as ig

    began = time.perf_counter()
    graph = ig.Graph.Read_Edgelist(edges, directed=False)
    read = time.perf_counter()
    found = graph.community_leiden("modularity", n_iterations=2).membership
    done = time.perf_counter()
    with open(labels, "w") as file:
        file.write("\n".join(map(str, found)))
    return {"read": read - began, "cluster": done - read}


if __name__ == "__main__":
    name, *files = sys.argv[1:]
    print(json.dumps(igraph(*files) if name == "igraph" else networkit(name, *files)))
