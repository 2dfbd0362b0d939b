"""Many instances at once: their arrays, their packing by operators, and their results."""
