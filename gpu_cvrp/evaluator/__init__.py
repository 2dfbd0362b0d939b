"""The checked operators on whole populations: the Evaluator, and what it takes and gives."""
