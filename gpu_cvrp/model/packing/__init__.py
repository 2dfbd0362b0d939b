"""From the numbers of an Instance to those records."""
