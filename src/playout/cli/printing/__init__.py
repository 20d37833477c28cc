"""The text that commands print: results on standard output, progress on standard error."""
