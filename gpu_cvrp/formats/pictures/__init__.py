"""Pictures of a plan, and its map."""
