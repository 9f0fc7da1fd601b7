"""How often the verdicts are wrong, on cells whose answers are known: `make audit`."""
