"""The records of integers that the operators read."""
