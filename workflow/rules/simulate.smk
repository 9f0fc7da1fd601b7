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
        mem_mb=growing(1500),
    params:
        command=lambda wildcards, input: pipeline.simulate(wildcards.study, wildcards.job),
    shell:
        "{params.command} {log:q}"


rule count_boards:
    """The transfer matrix for one size of chessboard, which serves every K and every study."""
    input:
        pipeline.stamp("board"),
    output:
        path(".exact/chessboard_{size}.npy"),
    log:
        path(".logs/count_boards/{size}.log"),
    priority: 2
    conda:
        "../envs/tools.yaml"
    resources:
        runtime=growing(10),
        mem_mb=growing(1000),
    params:
        command=lambda wildcards, input: pipeline.count_boards(wildcards.size),
    shell:
        "{params.command} {log:q}"
