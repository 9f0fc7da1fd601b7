"""What a formula can do element by element. Each operator, and each function, is one entry."""

from mcmc.formulas.operators import arithmetic, elementary, logic, special

OPERATORS = arithmetic.OPERATORS | logic.OPERATORS | elementary.OPERATORS | special.OPERATORS
