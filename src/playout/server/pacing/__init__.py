"""Long work in short steps, so that a prediction never waits long."""
