"""Tables that are too large for one process, cut into parts that can be read anywhere."""
