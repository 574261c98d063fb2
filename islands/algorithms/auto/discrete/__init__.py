"""`auto` on tours, permutations, bits, choices and subsets."""
