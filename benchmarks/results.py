"""Regenerate the tables and the plot of docs/results.md.

Run it as: ADVT_EXTRAS="plot dev" scripts/in-env python benchmarks/results.py

docs/results.csv holds a summary of each run. Runs that it lacks are measured, which takes hours
from nothing and can be interrupted: their episodes are kept in results/. To measure a run afresh,
delete its row and its episodes.
"""

import argparse

from results_page import plot, write_tables
from results_runs import EPISODES, load, measure, store

from advt_ros.evaluation.workers import cores, workers

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--no-measuring", action="store_true", help="only redraw what is known")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="measure on this Dask cluster")
    parser.add_argument("--jobs", type=int, default=cores(), help="processes (all cores)")
    arguments, known = parser.parse_args(), load()
    missing = [] if arguments.no_measuring else [run for run in EPISODES if run not in known]
    with workers(arguments.jobs, arguments.scheduler) as pool:
        for run in missing:
            known[run] = measure(pool, run)
            store(known)
    write_tables(known)
    plot(known)
