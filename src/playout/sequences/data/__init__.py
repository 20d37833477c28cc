"""What the signals and the experts of the sequence classifier share: pasts and covariates."""
