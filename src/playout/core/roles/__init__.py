"""Which column of a table is what, by the same evidence in files and in frames."""
