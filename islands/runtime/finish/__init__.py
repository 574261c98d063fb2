"""After the search: the follow-up, and the result."""
