# Snakemake reads this by itself, since it sits beside the Snakefile.
scheduler: greedy  # the default solves an integer programme each time that a job ends
rerun-incomplete: true
