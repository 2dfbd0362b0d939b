"""The search for split deliveries."""
