"""Show how a run is doing, from a thread of the root, so that a slow terminal holds up no island."""
