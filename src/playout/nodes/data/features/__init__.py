"""From node features as users have them to the rows that kernels read."""
