"""The options of the commands, in typed groups.

`playout --help` loads these modules, so they import NumPy, Numba and Polars (and thus most of the
library) only inside the methods that need them.
"""
