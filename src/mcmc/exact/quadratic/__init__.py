"""Exact values where the log density is quadratic in all but a few coordinates, given the rest.

    p(x, r) = p(m(r), r) · exp(−½ (x − m(r))ᵀ P(r) (x − m(r)))

So x is normal given r, and is integrated in closed form. Only r is left to quadrature.

| Module      | Job                                                             |
|-------------|-----------------------------------------------------------------|
| `degrees`   | The degree of each element of a graph in some coordinates       |
| `split`     | Which coordinates are x, and the unconstrained scale of r       |
| `arrow`     | The factorisation of P, whose groups hardly touch each other    |
| `normal`    | The law of x given r, and the marginal density of r             |
| `peaks`     | The search for the modes of that density                        |
| `lattice`   | The quadrature rule over r, and its errors                      |
| `segments`  | Integrals along lines, for quantities with jumps or curves      |
| `questions` | Each kind of quantity and statistic                             |
| `solve`     | Refining the lattice within a budget, and judging what it gives |
"""
