"""What islands and ranks tell each other while the loop runs."""
