"""Files and dataframes to one edge table, and results to files."""
