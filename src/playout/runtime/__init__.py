"""Compiling, vector rows, growable arrays, threads and tasks. It knows nothing of labels."""
