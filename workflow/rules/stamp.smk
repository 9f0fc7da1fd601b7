# Each rule's command is a function that takes `input`. Snakemake leaves such a parameter out when
# it looks for changes, which is wanted here: stamps decide what is stale, not paths in a command.


wildcard_constraints:
    study=pipeline.study_pattern,
    exhibit=pipeline.exhibit_pattern,
    job="[0-9a-f]+",
    table="[a-z_]+_[0-9]+",


rule stamp:
    output:
        path(".state/{stage,table|summary|page|report}/{name,[^/]+}/{hash,[0-9a-f]+}"),
    log:
        path(".logs/stamp/{stage}/{name}/{hash}.log"),
    priority: 3
    localrule: True
    conda:
        "../envs/tools.yaml"
    resources:
        runtime=5,
        mem_mb=50,
    shell:
        'rm -f "$(dirname {output:q})"/* && echo $$ $RANDOM >{output:q} 2>{log:q}'
