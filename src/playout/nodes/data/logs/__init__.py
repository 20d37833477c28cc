"""What a node keeps of the features of its edges: their amounts, categories and times."""
