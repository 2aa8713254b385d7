"""Dense ids, edge partitions and degrees: from an edge source to a graph in the work folder."""
