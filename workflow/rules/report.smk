rule draw:
    """A study's figures, its tables for reading, and its section of the report."""
    input:
        summary=path(".state/summarised/{study}"),
        draws=path("{study}/draws.npz"),
        stamp=lambda wildcards: pipeline.stamp("page", wildcards.study),
    output:
        page("error", "coverage", "draws"),
    log:
        path(".logs/draw/{study}.log"),
    wildcard_constraints:
        study=pipeline.with_figures("error", "coverage", "draws"),
    conda:
        "../envs/tools.yaml"
    resources:
        runtime=growing(30),
        mem_mb=growing(lambda wildcards: pipeline.drawing_megabytes(wildcards.study)),
    params:
        command=lambda wildcards, input: pipeline.draw(wildcards.study),
        captions=lambda wildcards, input: pipeline.captions(wildcards.study),
    shell:
        "{params.command} {log:q}"


use rule draw as draw_sweep with:
    output:
        page("error", "coverage", "draws", "sweep"),
    wildcard_constraints:
        study=pipeline.with_figures("error", "coverage", "draws", "sweep"),


use rule draw as draw_simulated with:
    output:
        page("estimates", "coverage"),
    wildcard_constraints:
        study=pipeline.with_figures("estimates", "coverage"),


use rule draw as draw_simulated_sweep with:
    output:
        page("estimates", "coverage", "power"),
    wildcard_constraints:
        study=pipeline.with_figures("estimates", "coverage", "power"),


use rule draw as draw_ranked with:
    output:
        page("estimates", "coverage", "ranks"),
    wildcard_constraints:
        study=pipeline.with_figures("estimates", "coverage", "ranks"),


use rule draw as draw_ranked_sweep with:
    output:
        page("estimates", "coverage", "ranks", "power"),
    wildcard_constraints:
        study=pipeline.with_figures("estimates", "coverage", "ranks", "power"),


rule exhibit:
    """A script in workflow/exhibits/: a worked example, or a comparison with a published table."""
    input:
        summaries=lambda wildcards: pipeline.summaries(*pipeline.exhibits[wildcards.exhibit]),
        tables=lambda wildcards: pipeline.tables(*pipeline.exhibits[wildcards.exhibit]),
        stamp=lambda wildcards: pipeline.stamp("page", wildcards.exhibit),
    output:
        report(
            directory(path("{exhibit}")),
            patterns=["{figure}.png"],
            caption="../report/exhibit.rst",
            category="{exhibit}",
        ),
    log:
        path(".logs/exhibit/{exhibit}.log"),
    conda:
        "../envs/tools.yaml"
    resources:
        runtime=growing(20),
        mem_mb=growing(1500),
    params:
        command=lambda wildcards, input: pipeline.exhibit(wildcards.exhibit),
        captions=lambda wildcards, input: pipeline.captions(wildcards.exhibit),
    shell:
        "{params.command} {log:q}"


rule pages:
    """The report, and the verdict on every published number."""
    input:
        sections=pipeline.sections,
        stamp=pipeline.stamp("report"),
    output:
        path("index.html"),
        path("published.html"),
        path("published.csv"),
    log:
        path(".logs/pages.log"),
    localrule: True
    conda:
        "../envs/tools.yaml"
    resources:
        runtime=5,
        mem_mb=300,
    params:
        command=lambda wildcards, input: pipeline.report(),
    shell:
        "{params.command} {log:q}"
