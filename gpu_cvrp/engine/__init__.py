"""The operators on a packed instance, and the back ends that run them."""
