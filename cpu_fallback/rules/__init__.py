"""The rules of rich instances, as the operators see them."""
