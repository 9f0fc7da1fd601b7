"""Finite Markov chains. `MarkovChain` is public; the modules behind it are not."""

from mcmc.markov.chain import MarkovChain

__all__ = ["MarkovChain"]
