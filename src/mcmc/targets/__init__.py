"""Targets: the laws that samplers draw from."""
