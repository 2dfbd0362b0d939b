"""The operators for plain instances."""
