"""The service of a sequence classifier: its events and its routes."""
