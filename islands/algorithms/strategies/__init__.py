"""Single attempts at a minimum in the unit cube, which a portfolio runs side by side and restarts."""
