"""Files and objects to tables, and tables to edges, truth and attributes."""
