"""Logs of events: the roles of their columns, and their rows in pieces or line by line."""
