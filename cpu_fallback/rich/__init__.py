"""The operators for rich instances."""
