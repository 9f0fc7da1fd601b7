# Every study, exhibit and page. config/config.yaml lists the settings.

from snakemake.utils import min_version

min_version("9.14")


include: "workflow/rules/common.smk"
include: "workflow/rules/stamp.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/summarise.smk"
include: "workflow/rules/report.smk"


report: "workflow/report/workflow.rst"


rule all:
    input:
        pipeline.everything,
    localrule: True


onstart:
    hooks.on_start()


onerror:
    hooks.on_error()


hooks.join_host()
