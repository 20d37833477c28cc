"""The routes that differ between the kinds of classifier, with a file for each kind."""
