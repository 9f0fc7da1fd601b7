# Everything, at a small size: snakemake --cores N --configfile config/quick.yaml
max_length: 20000
max_replicates: 64
