"""The tutorial's general constraints, and their semidefinite relaxations."""
