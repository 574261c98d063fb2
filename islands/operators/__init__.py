"""Pure functions of whole arrays and a random generator. None writes into its arguments."""
