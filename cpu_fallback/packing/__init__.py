"""The operators that check and pack a batch."""
