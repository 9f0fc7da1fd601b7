# snakemake --profile profiles/slurm, or mcmc run --slurm. See docs/cluster.md.
executor: slurm
jobs: 500 # queued at once
latency-wait: 60 # seconds for a shared file system to show a job's file
retries: 1 # a node can fail; a job's numbers do not depend on where it runs
config:
  job_seconds: 120 # longer than on one machine, since a job costs more to start
