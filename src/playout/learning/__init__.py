"""The learners that the default classifiers are made of, and the round that they all play."""
