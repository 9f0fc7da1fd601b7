rule summarise:
    """Exact answers, performance measures and advice. If it fails, the old tables stay."""
    input:
        parts=lambda wildcards: pipeline.parts(wildcards.study),
        tables=lambda wildcards: pipeline.tables(wildcards.study),
        stamp=lambda wildcards: pipeline.stamp("summary", wildcards.study),
    output:
        done=path(".state/summarised/{study}"),
        replicates=update(path("{study}/replicates.csv")),
        summary=update(path("{study}/summary.csv")),
        rates=update(path("{study}/rates.csv")),
        truth=update(path("{study}/truth.csv")),
        advice=update(path("{study}/advice.csv")),
        draws=update(path("{study}/draws.npz")),
        thinned=update(path("{study}/draws.csv")),
        provenance=update(path("{study}/provenance.json")),
    log:
        path(".logs/summarise/{study}.log"),
    conda:
        "../envs/tools.yaml"
    resources:
        runtime=growing(60),
        mem_mb=growing(lambda wildcards: pipeline.summary_megabytes(wildcards.study)),
    params:
        command=lambda wildcards, input: pipeline.summarise(wildcards.study),
    shell:
        "{params.command} {log:q}"
