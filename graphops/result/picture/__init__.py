"""A still picture of a result, for `Result.plot` and for notebooks."""
