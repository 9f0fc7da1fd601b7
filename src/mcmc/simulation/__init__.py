"""Studies in which each replicate draws its own true values and data, and then fits them."""
