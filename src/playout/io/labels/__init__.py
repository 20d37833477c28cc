"""Tables of labels, and which node each of their rows belongs to."""
