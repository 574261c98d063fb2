"""`auto` on permutations, bits, choices and subsets."""
