"""The study file: its keys, sweeps and cells, and the parts and jobs that they are cut into."""
