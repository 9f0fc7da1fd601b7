"""What the Snakemake rules lean on: the configuration, the plan and the jobs themselves."""
