# Override any of these with `--config key=value` or `--configfile FILE`.

# Bundled studies and exhibits by name, your own by path, or `all`.
studies: [all]

results: results

# For studies that give none.
seed: 2026

# Caps on every study, for a quick run.
max_length:
max_replicates:

# How long a simulation job should take: by default 12, or 120 on a cluster. It changes no number.
job_seconds:

# Matplotlib settings laid over the house style, such as {font.size: 11}.
style: {}
