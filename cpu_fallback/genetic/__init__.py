"""The genetic operators, on chromosomes and on plans."""
