rule simulate:
    """Some ranges of replicates. The file's name is a hash of all that determines its numbers."""
    output:
        path("{study}/parts/{job}.npz"),
    log:
        path(".logs/simulate/{study}/{job}.log"),
    priority: 1
    conda:
        "../envs/tools.yaml"
    resources:
        runtime=growing(lambda wildcards: pipeline.minutes(wildcards.study, wildcards.job)),
        mem_mb=growing(lambda wildcards: pipeline.simulation_megabytes(**wildcards)),
    params:
        command=lambda wildcards, input: pipeline.simulate(wildcards.study, wildcards.job),
    shell:
        "{params.command} {log:q}"


rule count_boards:
    """The table behind the exact values of a built-in model, which serves every study."""
    input:
        pipeline.stamp("table"),
    output:
        path(".exact/{table}.npy"),
    log:
        path(".logs/count_boards/{table}.log"),
    priority: 2
    conda:
        "../envs/tools.yaml"
    resources:
        runtime=growing(10),
        mem_mb=growing(1000),
    params:
        command=lambda wildcards, input: pipeline.tabulate(wildcards.table),
    shell:
        "{params.command} {log:q}"
