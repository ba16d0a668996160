"""The pipeline, from data to pages. config/studies.yaml says what goes through it."""

import json
import re
import sys
import time

from spclib.options import SCENARIOS
from spclib.workflow import code, session
from spclib.workflow.jobs import HARDNESS
from spclib.workflow.sweep import review_failures

FULL, QUICK = session.start(workflow)
JOBS = {jobs.name: jobs for jobs in (FULL, QUICK)}  # by their folder under results/
DECLARED = FULL.declared
LOADED = [*DECLARED.families, *(name for name, study in DECLARED.studies.items() if not study.cases)]
PYTHON = sys.executable
# A job's arguments are its whole slice of the settings, so only a change in them reruns it.
STEP = "{PYTHON:q} -P -m spclib.workflow {params.step} {params.arguments:q} {log:q}"
SOLVE = "notebooks/solve.ipynb"
ASKED = {}  # the pages and files of the targets of this call


def later(function, *values, then=lambda found: found):
    """Call `function` once a job is needed, so that others cannot refuse or slow the call."""

    def call(wildcards):
        with session.plainly():
            return then(function(*values, *wildcards))

    return call


def arguments(function, *values):
    return later(function, *values, then=json.dumps)


def describe(rule_name, text):
    """The line that --list-target-rules shows."""
    workflow.get_rule(rule_name).docstring = " ".join(text.split())


wildcard_constraints:
    flavour="|".join(JOBS),
    study="|".join(map(re.escape, DECLARED.studies)) or "(?!)",
    scenario="|".join(SCENARIOS),
    case="|".join(map(re.escape, ["sweep", *LOADED])),
    point=r"[^/]+",


onstart:
    global LOCK, BEGAN
    LOCK, BEGAN = session.hold_lock(), time.time()
    session.lift_rate_limit(workflow)


onerror:
    session.repeat_errors([jobs.folder for jobs in JOBS.values()], BEGAN)


onsuccess:
    asked = {file for files in ASKED.values() for file in files}
    for failure in review_failures(filter(asked.__contains__, FULL.outcomes())):
        print(failure, file=sys.stderr)
    for folder in ASKED:
        print(f"To read the results, open {folder}/index.html", file=sys.stderr)


# 1. Each study's case is loaded once.


rule case:
    input: code.layer("case")
    output: directory("results/{flavour}/cases/{case}")
    params:
        step="case",
        arguments=arguments(lambda flavour, case: JOBS[flavour].case_job(case)),
    log: "results/{flavour}/logs/case/{case}.log"
    benchmark: "results/{flavour}/timings/case/{case}.tsv"
    message: "Loading the case of {wildcards.case}"
    localrule: True  # it may download, and a cluster's nodes often cannot
    priority: 1000
    threads: 1
    resources: mem_mb=2000, runtime=30
    shell: STEP


# A study's own notebook may make the cases of its variants from that one.

for jobs, prefix in ((FULL, ""), (QUICK, "quick_")):
    for family in filter(jobs.variant_cases, DECLARED.families):

        rule:
            name: f"{prefix}cases_{family.removesuffix('._loaded')}"
            input: jobs.variant_inputs(family)
            output: [directory(folder) for folder in jobs.variant_cases(family).values()]
            params: step="notebook", arguments=arguments(jobs.variant_job, family)
            log: f"{jobs.folder}/logs/cases/{family}.log"
            message: f"Making the variants of {family.removesuffix('._loaded')}"
            localrule: True  # it may download too
            priority: 1000
            threads: 1
            resources: mem_mb=2000, runtime=30
            shell: STEP


# 2. It is solved for each scenario, and for each point of a sweep.


rule solve:
    input:
        SOLVE,
        code.layer("solve"),
        "results/{flavour}/cases/{study}",
    output:
        directory("results/{flavour}/runs/{study}/{scenario}"),
        "results/{flavour}/notebooks/solve/{study}/{scenario}.ipynb",
    params:
        step="solve",
        arguments=lambda w: json.dumps(
            {
                "source": SOLVE,
                "target": f"results/{w.flavour}/notebooks/solve/{w.study}/{w.scenario}.ipynb",
                "parameters": JOBS[w.flavour].solve_job(w.study, w.scenario),
            }
        ),
    log: "results/{flavour}/logs/solve/{study}/{scenario}.log"
    benchmark: "results/{flavour}/timings/solve/{study}/{scenario}.tsv"
    message: "Solving {wildcards.study}, {wildcards.scenario}"
    priority: lambda w: FULL.priority(w.study, w.scenario)
    threads: lambda w: FULL.solve_job(w.study, w.scenario).get("threads", 1)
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
    priority: lambda w: HARDNESS[w.scenario]
    threads: lambda w: FULL.point_job(w.point, w.scenario).get("threads", 1)
    resources: mem_mb=2000, runtime=240
    shell: STEP


rule sweep_table:
    """A step: the sweep's runs as one table."""
    input: FULL.outcomes(), code.layer("sweep")
    output: f"{FULL.folder}/sweep/sweep.csv"
    params:
        step="gather",
        arguments=lambda w: json.dumps(
            {
                "folder": f"{FULL.folder}/sweep",
                "points": FULL.points,
                "scenarios": FULL.settings.sweep.scenarios,
            }
        ),
    log: f"{FULL.folder}/logs/sweep_table.log"
    benchmark: f"{FULL.folder}/timings/sweep_table.tsv"
    message: "Gathering the sweep"
    threads: 1
    resources: mem_mb=2000, runtime=60
    shell: STEP


# 3. Notebooks read the runs. From the paper's own study, they and their figures are published.

for jobs, prefix in ((FULL, ""), (QUICK, "quick_")):
    targets = jobs.targets()
    names = DECLARED.notebooks if jobs is FULL else [n for t in targets for n in jobs.notebooks(t)]
    for name in dict.fromkeys(names):
        if not DECLARED.notebooks[name].run:

            rule:
                name: f"{prefix}notebook_{name}"
                input: later(jobs.notebook_inputs, name)
                output: list(jobs.copies(name))
                params: step="page", arguments=arguments(jobs.notebook_job, name)
                log: f"{jobs.folder}/logs/notebook/{name}.log"
                benchmark: f"{jobs.folder}/timings/notebook/{name}.tsv"
                message: f"Running the notebook {name}"
                threads: DECLARED.notebooks[name].threads
                resources: mem_mb=2000 * DECLARED.notebooks[name].threads, runtime=120
                shell: STEP

            describe(f"{prefix}notebook_{name}", f"A step: {jobs.executed(name)}")

        if jobs.publishes("all"):

            rule:
                name: f"publish_notebook_{name}"
                input: list(jobs.copies(name))
                output: list(jobs.copies(name).values())
                params:
                    step="publish",
                    arguments=arguments(jobs.publish_job, name),
                log: f"{jobs.folder}/logs/publish/{name}.log"
                message: f"Copying {name} to figures/ and notebooks/executed/"
                localrule: True
                threads: 1
                resources: mem_mb=500, runtime=10
                shell: STEP

            describe(f"publish_notebook_{name}", f"A step: notebooks/executed/{name}.ipynb")

    # 4. A target's notebooks become its pages.

    for target in targets:

        rule:
            name: f"{prefix}pages_{target}"
            input: [jobs.executed(name) for name in jobs.notebooks(target)], code.layer("pages")
            output: directory(jobs.pages(target))
            params: step="pages", arguments=arguments(jobs.pages_job, target)
            log: f"{jobs.folder}/logs/pages/{target}.log"
            benchmark: f"{jobs.folder}/timings/pages/{target}.tsv"
            message: "Writing the HTML pages"
            localrule: True
            threads: 1
            resources: mem_mb=1000, runtime=10
            shell: STEP

        describe(f"{prefix}pages_{target}", f"A step: {jobs.pages(target)}")

        if jobs.published(target):

            rule:
                name: f"publish_{target}"
                input: jobs.published(target)

            describe(f"publish_{target}", f"A step: {target} in figures/ and notebooks/executed/")


# 5. The targets ask for all of that.


def wanted(jobs, target):
    files = jobs.wanted(target)
    ASKED[jobs.pages(target)] = files
    return files


for target, declared in DECLARED.targets.items():

    rule:
        name: target
        input: later(wanted, FULL, target)

    describe(target, declared.about or f"The pages of {', '.join(declared.notebooks)}.")


rule quick:
    """The same as `all` from two days, in folders of its own."""
    input: later(wanted, QUICK, "all")


for target in QUICK.targets():
    if target != "all" and f"quick_{target}" not in DECLARED.targets:

        rule:
            name: f"quick_{target}"
            input: later(wanted, QUICK, target)

        describe(f"quick_{target}", f"The same as `{target}` from two days and a few variants.")


# Without a target, `snakemake` makes `all`, or else the first that is declared.
workflow.default_target = min([*DECLARED.targets, "quick"], key="all".__ne__)


# Apart from the pipeline: the site, which reads only what is committed, and the benchmark.

if "site" not in (*DECLARED.targets, FULL.name):

    rule site:
        """Every committed study, the manual and the reference, in results/site. It solves nothing."""
        input: code.layer("site")
        output: directory("results/site")
        params: step="site", arguments=arguments(session.site_job, "results/site")
        log: "results/logs/site/site.log"
        message: "Building the site. It will start at results/site/index.html"
        localrule: True
        threads: 1
        resources: mem_mb=2000, runtime=10
        shell: STEP


def benchmark_table():
    FULL.require("benchmark", ("paper_case",))
    return f"{FULL.folder}/benchmark/benchmark.csv"


rule benchmark:
    """Solve times beside plain HiGHS, the paper's formulation and PyPSA."""
    input: later(benchmark_table)


rule measure:
    """A step: the trials of the benchmark."""
    input: code.layer("benchmark")
    output: f"{FULL.folder}/benchmark/benchmark.csv"
    params: folder=f"{FULL.folder}/benchmark", jobs=lambda wildcards, threads: min(threads, 2)
    log: f"{FULL.folder}/logs/benchmark.log"
    benchmark: f"{FULL.folder}/timings/benchmark.tsv"
    message: "Measuring solve times, with all cores reserved so that nothing else runs"
    threads: workflow.resource_settings.cores or 1
    resources: mem_mb=8000, runtime=240
    shell: "{PYTHON:q} -P -m spclib.benchmark {params.folder:q} --jobs {params.jobs} --log {log:q}"
