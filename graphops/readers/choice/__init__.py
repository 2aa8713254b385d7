"""Which columns of a table are its edges: a profile of a sample, and what follows from it."""
