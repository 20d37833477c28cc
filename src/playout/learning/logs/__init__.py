"""What is kept of the past of an id in a log. Events and the edges of accounts share it."""
