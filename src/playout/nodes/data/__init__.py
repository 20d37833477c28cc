"""What the signals and the experts of the node classifier share: the graph and its facts."""
