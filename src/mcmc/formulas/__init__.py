"""Formulas: parsed against an allow-list into a graph, and compiled over lanes."""
