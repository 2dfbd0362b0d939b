"""What all operators share, and those that move rows."""
