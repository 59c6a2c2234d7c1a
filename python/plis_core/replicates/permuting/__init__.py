"""The permutations of a study, and the tests under each of them."""
