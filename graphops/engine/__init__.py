"""The superstep (join, groupby, reduce), its kernels, its cluster and its checkpoints."""
