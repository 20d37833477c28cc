"""The tutorial's forecasters that see a covariate before each label."""
