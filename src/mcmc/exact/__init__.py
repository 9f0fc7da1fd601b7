"""Exact answers, against which simulations are judged."""
