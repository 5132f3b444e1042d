"""Time aadjax beside its peers. docs/performance.md gives the method."""

import argparse
import compileall
import os
import sys
from datetime import UTC, datetime
from pathlib import Path

import jax

from benchmarks import environments, page
from benchmarks.bench import Bench
from benchmarks.plan import PLANS, Plan
from benchmarks.processes import ROOT, ProcessError, run_team
from benchmarks.record import Record, describe_machine
from benchmarks.sections import SECTIONS, TIMED

_OPTIONAL_PEERS = (environments.NEWEST_JAX, "evomo", "evomo-compiled", "evox")


def _parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    add, size = parser.add_argument, parser.add_mutually_exclusive_group()
    add("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; by default all but turns and quality")
    size.add_argument("--quick", action="store_true", help="tiny sizes, only to see that everything runs")
    size.add_argument("--full", action="store_true", help="all seeds for the slow peers, and more repeats")
    add("--results", type=Path, metavar="FILE", help="the JSON to merge into (default: out/benchmark.json)")
    add("--resume", action="store_true", help="keep the measurements already in the results")
    add("--install", action="store_true", help="install the optional peers; alone, measure nothing")
    add("--newest-python", default="python3.13", metavar="PATH", help="for installing the newest JAX")
    peers = os.environ.get("AADJAX_PEERS", environments.DEFAULT_FOLDER)
    add(
        "--peers", type=Path, default=peers, metavar="DIR", help="their folder ($AADJAX_PEERS or .venv-peers)"
    )
    add("--skip", action="append", default=[], choices=_OPTIONAL_PEERS, help="leave out an optional peer")
    add("--write", action="store_true", help="put each section's tables into its page as it ends")
    options = parser.parse_args()
    if unknown := [name for name in options.sections if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]!r}. Choose from {', '.join(SECTIONS)}.")
    if options.write and options.quick:
        parser.error("--quick gives figures that mean nothing, so it does not go with --write.")
    if not (options.sections or options.install):
        options.sections = list(TIMED)
    return options


def _open_bench(options: argparse.Namespace, plan: Plan, record: Record) -> Bench:
    found = run_team(Path(sys.executable), "ours.device", [{}], {})
    machine = describe_machine(found["backend"], found["device"])
    if record.measurements and record.machine != machine:
        raise SystemExit(
            f"{record.path} is from other hardware or versions. Name another file with --results."
        )
    record.machine, known = machine, dict(record.measurements) if options.resume else {}
    return Bench(plan, record, options.peers.absolute(), found["backend"] == "cpu", options.skip, known)


def _measure(bench: Bench, names: list[str], write: bool) -> None:
    plan, record = bench.plan, bench.record
    compileall.compile_dir(ROOT / "aadjax", quiet=1)  # as installing does; otherwise imports are slower
    print(page.machine_list(record))
    if absent := [peer for peer in _OPTIONAL_PEERS if not bench.has(peer)]:
        print(f"- Left out: {', '.join(absent)} (see --install and --skip)")
    if plan.name != "quick":
        minutes = {name: SECTIONS[name].MINUTES[plan.full] for name in names}
        each = ", ".join(f"{name} {estimate:g}" for name, estimate in minutes.items())
        print(f"\nAbout {sum(minutes.values()):.0f} minutes on two cores with every peer: {each}.")
    for name in names:
        print(f"\n## {name}\n", flush=True)
        rows = SECTIONS[name].measure(bench)
        date = f"{datetime.now(UTC):%Y-%m-%d %H:%M}"
        record.add("sections", name, {"plan": plan.name, "date": date, "rows": rows})
        print(page.report(record, name), flush=True)
        if write:
            page.write(record, name)


def main() -> None:
    options = _parse()
    # This process only scores fronts, and must leave an accelerator's memory to those it starts.
    jax.config.update("jax_platforms", "cpu")
    plan = PLANS["quick" if options.quick else "full" if options.full else "standard"]
    record = Record(options.results or ROOT / "out" / f"benchmark{'-quick' if options.quick else ''}.json")
    bench = _open_bench(options, plan, record)
    if options.install:
        environments.install(bench.peers_folder, not bench.on_cpu, options.newest_python)
    if options.sections:
        _measure(bench, options.sections, options.write)
    if bench.failures:
        raise SystemExit(f"{len(bench.failures)} measurements failed; --resume repeats only those.")


if __name__ == "__main__":
    try:
        main()
    except ProcessError as failure:
        raise SystemExit(str(failure)) from None
    except KeyboardInterrupt:
        raise SystemExit("Stopped. --resume goes on from here.") from None
