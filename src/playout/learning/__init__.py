"""The learners that the two default classifiers are made of, and the round that both play."""
