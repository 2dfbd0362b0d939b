"""Each kind of file that holds one plan."""
