"""What a planner may ask for beside the least cost. Each decision is a further search on a changed instance."""
