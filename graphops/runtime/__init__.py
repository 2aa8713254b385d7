"""The Dask cluster, its tasks, and the exchange of rows between them."""
