"""From cells to columns with roles."""
