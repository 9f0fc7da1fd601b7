"""From the replicates of a study to its truths, measures, doubts and advice."""
