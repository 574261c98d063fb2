"""Before the first evaluation: check the settings, read `x0`, and build what each rank runs."""
