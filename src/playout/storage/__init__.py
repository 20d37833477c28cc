"""The model file, and writing that is whole or not at all."""
