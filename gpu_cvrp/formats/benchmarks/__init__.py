"""The instance files of the public benchmark sets."""
