"""Studies: from a study file to tables of estimates and of their performance."""
