"""The study, from data to pages. Targets: all, quick, strict, july2019, sweep, benchmark."""

import json
import os
import sys

from spclib.options import SCENARIOS
from spclib.workflow import code, session
from spclib.workflow.folders import PACKAGE, example_case
from spclib.workflow.notebooks import NOTEBOOKS
from spclib.workflow.plan import STUDIES, effort
from spclib.workflow.sweep import review_failures

FULL, QUICK = session.make_plans("config/config.yaml", config, workflow.is_main_process)
PLANS = {plan.name: plan for plan in (FULL, QUICK)}
PYTHON = sys.executable
# A job's arguments are its whole slice of the settings, so only a change in them reruns it.
STEP = "{PYTHON:q} -P -m spclib.workflow {params.step} {params.arguments:q} {log:q}"
SOLVE = "notebooks/solve.ipynb"
ANNOUNCE = {}


def arguments(**values):
    text = json.dumps(values)
    return lambda wildcards: text  # from a function, braces are not read as wildcards


def pages(plan, target):
    return f"{plan.folder}/html" + ("" if target == "all" else f"_{target}")


def products(plan, target):
    """Each notebook, figure and table of a target, with the place where it is published."""
    names = plan.targets[target]
    files = [file for name in names if name in NOTEBOOKS for file in NOTEBOOKS[name].files]
    return {plan.executed(name): f"notebooks/executed/{name}.ipynb" for name in names} | {
        f"{plan.folder}/figures/{file}": f"figures/{file}" for file in files
    }


def wanted(plan, target):
    def files(wildcards):
        session.require_target(plan, target)
        ANNOUNCE[pages(plan, target)] = target
        # Runs and outcomes are named here too, or a missing one would go unnoticed.
        runs = [run for name in plan.targets[target] for run in plan.runs(name)]
        made = products(plan, target)
        return [
            *runs,
            *(plan.outcomes() if target == "sweep" else ()),
            *made,
            *(made.values() if plan.publishes(target) else ()),
            pages(plan, target),
        ]

    return files


def benchmark_table(wildcards):
    session.require_target(FULL, "benchmark")
    return f"{FULL.folder}/benchmark/benchmark.csv"


def report_sweep():
    if "sweep" in ANNOUNCE.values():
        for failure in review_failures(FULL.outcomes()):
            print(failure, file=sys.stderr)


wildcard_constraints:
    flavour="|".join(PLANS),
    study="|".join(STUDIES),
    scenario="|".join(SCENARIOS),
    case=r"\w+",
    point=r"[^/]+",


onstart:
    global LOCK
    LOCK = session.hold_lock()


onsuccess:
    report_sweep()
    for folder in ANNOUNCE:
        print(f"To read the results, open {folder}/index.html", file=sys.stderr)


rule all:
    """Every figure, table and page of the study."""
    input: wanted(FULL, "all")


rule quick:
    """The same from two days, in folders of its own."""
    input: wanted(QUICK, "all")


rule strict:
    """Strictly secure schedules for all days of both cases, and for winter."""
    input: wanted(FULL, "strict")


rule july2019:
    """The 2-area study on July 2019, the month that the paper's text names."""
    input: wanted(FULL, "july2019")


rule sweep:
    """The grids of assumptions in the settings."""
    input: wanted(FULL, "sweep")


rule benchmark:
    """Solve times beside the paper's formulation and PyPSA."""
    input: benchmark_table


rule case:
    input: code.layer("case")
    output: directory("results/{flavour}/cases/{case}")
    params:
        step="case",
        arguments=lambda w: json.dumps(PLANS[w.flavour].case_job(w.case)),
    log: "results/{flavour}/logs/case/{case}.log"
    benchmark: "results/{flavour}/timings/case/{case}.tsv"
    message: "Loading the case {wildcards.case}"
    localrule: True  # it may download, and a cluster's nodes often cannot
    priority: 1000
    threads: 1
    resources: mem_mb=2000, runtime=30
    shell: STEP


rule solve:
    input:
        SOLVE,
        code.layer("solve"),
        lambda w: f"results/{w.flavour}/cases/{STUDIES[w.study].case}",
    output:
        directory("results/{flavour}/runs/{study}/{scenario}"),
        "results/{flavour}/notebooks/solve/{study}/{scenario}.ipynb",
    params:
        step="solve",
        arguments=lambda w: json.dumps(
            {
                "source": SOLVE,
                "target": f"results/{w.flavour}/notebooks/solve/{w.study}/{w.scenario}.ipynb",
                "parameters": PLANS[w.flavour].solve_job(w.study, w.scenario),
            }
        ),
    log: "results/{flavour}/logs/solve/{study}/{scenario}.log"
    benchmark: "results/{flavour}/timings/solve/{study}/{scenario}.tsv"
    message: "Solving {wildcards.study}, {wildcards.scenario}"
    priority: lambda w: effort(w.study, w.scenario)
    threads: FULL.settings.threads
    resources: mem_mb=2000, runtime=240
    shell: STEP


rule sweep_point:
    input: SOLVE, code.layer("solve"), f"{FULL.folder}/cases/sweep"
    output: f"{FULL.folder}/sweep/{{point}}/{{scenario}}/outcome.json"
    params:
        step="point",
        arguments=lambda w: json.dumps(
            {"source": SOLVE, "parameters": FULL.point_job(w.point, w.scenario)}
        ),
    log: f"{FULL.folder}/logs/sweep/{{point}}/{{scenario}}.log"
    benchmark: f"{FULL.folder}/timings/sweep/{{point}}/{{scenario}}.tsv"
    message: "Solving the sweep's point {wildcards.point}, {wildcards.scenario}"
    priority: lambda w: effort("own_strict", w.scenario)
    threads: lambda w: FULL.point_job(w.point, w.scenario).get("threads", 1)
    resources: mem_mb=2000, runtime=240
    shell: STEP


rule sweep_table:
    input: FULL.outcomes(), code.layer("sweep")
    output: f"{FULL.folder}/sweep/sweep.csv"
    params:
        step="gather",
        arguments=arguments(
            folder=f"{FULL.folder}/sweep",
            points=FULL.points,
            scenarios=FULL.settings.sweep.scenarios,
        ),
    log: f"{FULL.folder}/logs/sweep_table.log"
    benchmark: f"{FULL.folder}/timings/sweep_table.tsv"
    message: "Gathering the sweep"
    threads: 1
    resources: mem_mb=2000, runtime=60
    shell: STEP


rule measure:
    input: code.layer("benchmark")
    output: f"{FULL.folder}/benchmark/benchmark.csv"
    params: folder=f"{FULL.folder}/benchmark"
    log: f"{FULL.folder}/logs/benchmark.log"
    benchmark: f"{FULL.folder}/timings/benchmark.tsv"
    message: "Measuring solve times, with all cores reserved so that nothing runs beside it"
    threads: workflow.resource_settings.cores or 1
    resources: mem_mb=8000, runtime=240
    shell: "{PYTHON:q} -P -m spclib.benchmark {params.folder:q} 2>&1 | tee {log:q}"


def notebook_inputs(plan, name):
    source = f"notebooks/{NOTEBOOKS[name].source}.ipynb"
    paper_values = [PACKAGE / "report/paper_values.csv", PACKAGE.parent / "data/paper_values.csv"]
    further = {
        "report": [os.path.relpath(file) for file in paper_values if file.is_file()],
        "tutorial": [os.path.relpath(file) for file in example_case().glob("*.*")],
        "sweep": [f"{plan.folder}/sweep/sweep.csv"],
    }
    return lambda w: [source, *code.behind(source), *plan.runs(name), *further.get(name, ())]


for plan in (FULL, QUICK):
    prefix = "quick_" if plan.quick else ""
    for target, names in plan.targets.items():
        for name in filter(NOTEBOOKS.__contains__, names):

            rule:
                name: f"{prefix}notebook_{name}"
                input: notebook_inputs(plan, name)
                output:
                    plan.executed(name),
                    [f"{plan.folder}/figures/{file}" for file in NOTEBOOKS[name].files],
                params:
                    step="notebook",
                    arguments=arguments(
                        source=f"notebooks/{NOTEBOOKS[name].source}.ipynb",
                        target=plan.executed(name),
                        parameters=plan.notebook_parameters(name),
                    ),
                log: f"{plan.folder}/logs/notebook/{name}.log"
                benchmark: f"{plan.folder}/timings/notebook/{name}.tsv"
                message: f"Running the notebook {name}"
                threads: 1
                resources: mem_mb=2000, runtime=60
                shell: STEP

        rule:
            name: f"{prefix}pages_{target}"
            input: [plan.executed(name) for name in names], code.layer("pages")
            output: directory(pages(plan, target))
            params:
                step="pages",
                arguments=arguments(
                    notebooks={name: plan.executed(name) for name in names},
                    folder=pages(plan, target),
                    notice=session.SYNTHETIC_NOTICE if plan.synthetic else "",
                ),
            log: f"{plan.folder}/logs/pages/{target}.log"
            benchmark: f"{plan.folder}/timings/pages/{target}.tsv"
            message: "Writing the HTML pages"
            localrule: True
            threads: 1
            resources: mem_mb=1000, runtime=10
            shell: STEP

        if plan.publishes(target):

            rule:
                name: f"publish_{target}"
                input: list(products(plan, target))
                output: list(products(plan, target).values())
                params: step="publish", arguments=arguments(copies=products(plan, target))
                log: f"{plan.folder}/logs/publish/{target}.log"
                benchmark: f"{plan.folder}/timings/publish/{target}.tsv"
                message: "Copying to figures/ and notebooks/executed/"
                localrule: True
                threads: 1
                resources: mem_mb=500, runtime=10
                shell: STEP
