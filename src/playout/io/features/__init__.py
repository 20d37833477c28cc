"""Feature files: a table with a row for each node, or a matrix whose row `i` is node `i`."""
