# Jobs run in the Python that runs Snakemake, where this package is installed, so that the code
# which plans a job is the code that does it. They need nothing else but a shell.
channels:
  - conda-forge
dependencies:
  - bash
  - coreutils
