"""Runs on a Dask cluster of local workers, and the share of the work that one process does alone.

Every file holds the same synthetic policies under other ids, so the totals must be in proportion.
"""

import json
import shutil
import socket
import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import duckdb
import psutil
from distributed import Client, get_task_stream

from lifereserve.store.layout import flush

from .books import ONLY_PARQUET, SWISS, Rows, agree, basis, book, project
from .command import COMMAND, run

WORKERS, FILES = 2, 20
COMPUTE = '[compute]\nthreads = 1\nmemory_limit = "1500MB"\ndask_scheduler = "{}"\n'


class Usage(NamedTuple):
    """Seconds, processor seconds, and the peak GiB of the starting process and of all."""

    seconds: float
    unshared: float
    """Those of the starting process and of every task that is not mapped, with its waits."""
    everything: float
    own_memory: float
    memory: float
    reserve: float


@contextmanager
def local_cluster() -> Iterator[tuple[str, list[psutil.Popen]]]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    address, dask = f"tcp://127.0.0.1:{port}", str(COMMAND.with_name("dask"))
    here = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = [dask, "worker", address, "--nthreads", "1", "--no-nanny", *here]
    with ExitStack() as stack:
        started = []
        for command in ([dask, "scheduler", "--port", str(port), *here], *[worker] * WORKERS):
            started.append(psutil.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(started[-1].wait)
            stack.callback(started[-1].kill)
        yield address, started


def _used(config: Path, address: str, cluster: Sequence[psutil.Process]) -> Usage:
    def processor() -> tuple[float, float]:
        return sum(psutil.Process().cpu_times()[2:4]), sum(sum(p.cpu_times()[:2]) for p in cluster)

    before, started, starting_peak, peak = processor(), time.perf_counter(), 0, 0
    out, log = config.with_name("out"), config.with_name("log")
    with (
        out.open("w") as stdout,
        log.open("w") as stderr,
        Client(address) as client,  # type: ignore[no-untyped-call]
        get_task_stream(client) as stream,
    ):
        command = [str(COMMAND), "run", str(config), "--direct", "--json"]
        process = psutil.Popen(command, stdout=stdout, stderr=stderr)
        while process.poll() is None:
            with suppress(psutil.Error, subprocess.TimeoutExpired):
                held = sum(p.memory_info().rss for p in (process, *process.children()))
                starting_peak, peak = (
                    max(starting_peak, held),
                    max(peak, held + sum(p.memory_info().rss for p in cluster)),
                )
                process.wait(0.2)
    if process.returncode:
        raise SystemExit(f"the run failed:\n{out.read_text()}{log.read_text()}")
    starting, others = (now - then for now, then in zip(processor(), before, strict=True))
    seconds, reserve = time.perf_counter() - started, json.loads(out.read_text())["reserve_exact"]
    shutil.rmtree(config.with_name("store"))
    spans = (span for task in stream.data if not task["key"][1] for span in task["startstops"])
    unshared = starting + sum(span["stop"] - span["start"] for span in spans)
    return Usage(seconds, unshared, starting + others, starting_peak / 2**30, peak / 2**30, reserve)


def on_local_workers(folder: Path, size: int) -> Rows:
    def configured(settings: str) -> Path:
        config = project(folder, None, SWISS + basis() + ONLY_PARQUET + settings)
        config.write_text(config.read_text().replace("policies.csv", "part-*.parquet"))
        return config

    def write(policies: int, files: int) -> None:
        for path in folder.glob("part-*.parquet"):
            path.unlink()
        rows = duckdb.from_arrow(book(policies))
        for k in range(files):
            renamed = rows.select(f"* replace ('{k}-' || policy_id as policy_id)")
            renamed.write_parquet(str(folder / f"part-{k:02}.parquet"))
        for path in folder.glob("part-*.parquet"):
            flush(path)  # or the run would wait for that

    duckdb.execute("set enable_progress_bar = false")
    with local_cluster() as (address, cluster):
        write(size // FILES, 1)
        each = run(configured("")).figures["reserve_exact"]

        def measure(policies: int, files: int) -> Usage:
            write(policies, files)
            return _used(configured(COMPUTE.format(address)), address, cluster)

        measure(5, 2)  # the workers load their libraries
        # The short runs stand on either side of the long one, to share the machine's moods.
        short = [(5, 2), (size // FILES, FILES // 10)] * 2
        before = [measure(*book) for book in short]
        long = measure(size // FILES, FILES)
        around = before + [measure(*book) for book in short]
        start, tenth = (Usage(*map(fmean, zip(*around[k::2], strict=True))) for k in (0, 1))
        for files, used in ((FILES // 10, tenth), (FILES, long)):
            agree(used.reserve, files * each, 1e-15, "the reserve on the cluster")
            everything = used.everything - start.everything
            yield {
                "Policies": f"{size // FILES * files:,}",
                "Files": str(files),
                "Seconds, less start-up": f"{used.seconds - start.seconds:.0f}",
                "Processor seconds": f"{everything:.0f}",
                "Not shared": f"{(used.unshared - start.unshared) / everything:.1%}",
                "Peak GiB of the starting process": f"{used.own_memory:.1f}",
                "Peak GiB in all": f"{used.memory:.1f}",
            }
