# snakemake --profile profiles/slurm, or mcmc run --slurm. See docs/cluster.md.
executor: slurm
jobs: 500 # queued at once
latency-wait: 60 # seconds for a shared file system to show a job's file
retries: 1 # with twice the time and memory; a job's numbers do not depend on where it runs
