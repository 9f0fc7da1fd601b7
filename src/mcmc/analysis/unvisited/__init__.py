"""A search for modes that a study's runs never visited, and what their mass would change.

`starts` scatters points over the `landscape`, and `climbing` takes them up to peaks. That is done
once for a target, by `search`. If a cell's runs did not reach a peak, `weighing` finds its share of
the mass, and `effects` how far that would move each quantity.
"""
