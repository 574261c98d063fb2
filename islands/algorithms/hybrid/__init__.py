"""The hybrid GA: any search, with a local optimizer that starts from its candidates."""
