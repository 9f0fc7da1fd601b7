# Snakemake reads this by itself, since it sits beside the Snakefile.
scheduler: greedy  # the default solves an integer programme each time that a job ends
rerun-incomplete: true
# All but source-cache, which Snakemake would keep in the home folder, even a read-only one.
shared-fs-usage: [input-output, persistence, software-deployment, sources, storage-local-copies]
