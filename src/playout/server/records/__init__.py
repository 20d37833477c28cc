"""What a service keeps for people beside its model: rows as they were given, and who said what."""
