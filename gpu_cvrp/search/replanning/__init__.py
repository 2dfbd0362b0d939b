"""Planning again during the day. What has been driven stays, and the rest is an instance of its own."""
