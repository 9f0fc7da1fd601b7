"""Running one sampler on one target: starts, blocks, estimates and stored draws."""
