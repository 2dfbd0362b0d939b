"""`solve` for a batch."""
