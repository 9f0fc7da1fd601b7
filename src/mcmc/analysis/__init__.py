"""From the replicates of a study to its verdicts."""
