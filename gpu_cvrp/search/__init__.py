"""`solve`: the methods, their budgets and checkpoints, and islands."""
