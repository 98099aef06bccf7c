"""A Dask cluster on three hosts, which are network namespaces, with a link that is cut in mid-run.

It needs Linux, iproute2 and root. The namespaces are joined to each other and to nothing else.
"""

import json
import os
import struct
import subprocess
import sys
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from select import select
from threading import Event

import duckdb
import pandas as pd

import lifereserve as lr

from .books import BEST_ESTIMATE, DEDUCTION, ONLY_PARQUET, SWISS, Rows, basis, book, project
from .command import COMMAND, run

HOSTS = [f"lr{os.getpid()}-{k}" for k in range(3)]
"""The first has the scheduler, and starts the runs. Their addresses end in 1, 2 and 3."""
SCHEDULER, DELAY, FILES = "tcp://10.37.0.1:8786", 0.02, 6
TUNSETIFF, BARE_PACKETS = 0x400454CA, 0x1001


def _on(host: str, *command: object) -> list[str]:
    return ["ip", "netns", "exec", host, *map(str, command)]


def _ip(*commands: str) -> None:
    for command in commands:
        subprocess.run(["ip", *command.split()], check=True)


def _wire(stack: ExitStack, host: str, address: str) -> int:
    """Make a host whose only link is a file of this process."""
    if sys.platform != "linux":
        raise SystemExit("the table `network` needs Linux")
    import fcntl

    wire = os.open("/dev/net/tun", os.O_RDWR)
    stack.callback(os.close, wire)
    fcntl.ioctl(wire, TUNSETIFF, struct.pack("16sH", host.encode(), BARE_PACKETS))
    _ip(f"netns add {host}")
    stack.callback(_ip, f"netns delete {host}")
    _ip(f"link set {host} netns {host}", f"-n {host} address add {address}/24 dev {host}")
    _ip(f"-n {host} link set {host} up mtu 65000", f"-n {host} link set lo up")
    return wire


def _relay(wires: list[int], is_over: Event) -> None:
    """Pass each packet on after the delay, which not every kernel can do by itself."""
    under_way = deque[tuple[float, int, bytes]]()
    while not is_over.is_set():
        wait = max(under_way[0][0] - time.monotonic(), 0) if under_way else 0.1
        for wire in select(wires, [], [], wait)[0]:
            packet = os.read(wire, 2**16)
            if packet[16:19] == bytes([10, 37, 0]):  # where IPv4 has its destination
                under_way.append((time.monotonic() + DELAY, wires[packet[19] - 1], packet))
        while under_way and under_way[0][0] <= time.monotonic():
            with suppress(OSError):  # that link has been cut
                os.write(*under_way.popleft()[1:])


@contextmanager
def _cluster() -> Iterator[None]:
    dask, is_over = COMMAND.with_name("dask"), Event()
    with ExitStack() as stack:
        wires = [_wire(stack, host, f"10.37.0.{k}") for k, host in enumerate(HOSTS, 1)]
        stack.enter_context(ThreadPoolExecutor(1)).submit(_relay, wires, is_over)
        stack.callback(is_over.set)
        for k, host in enumerate(HOSTS, 1):
            role = ["worker", SCHEDULER, "--nthreads", 1, "--no-nanny"] if k > 1 else ["scheduler"]
            here = "--host", f"10.37.0.{k}", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
            process = subprocess.Popen(_on(host, dask, *role, *here), stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.kill)
        yield


def _run_on_cluster(config: Path, cut_when: str | None) -> tuple[float, lr.Run]:
    """`cut_when` is the line of progress at which the last worker loses its link."""
    started = time.perf_counter()
    command = _on(HOSTS[0], COMMAND, "run", config, "--direct", "--force", "--json")
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as on:
        assert on.stderr
        if cut_when:
            next(line for line in on.stderr if line.startswith(cut_when))
            time.sleep(0.5)  # so that the worker has its task
            _ip(f"-n {HOSTS[-1]} link set {HOSTS[-1]} down")
        out, log = on.communicate()
    if on.returncode:
        raise SystemExit(f"the run failed:\n{out}{log}")
    return time.perf_counter() - started, lr.open_run(json.loads(out)["run_dir"])


def across_hosts(folder: Path, size: int) -> Rows:
    if not hasattr(os, "geteuid") or os.geteuid():
        yield {"Run": "This table needs root on Linux."}
        return
    settings = SWISS + basis() + DEDUCTION + BEST_ESTIMATE + ONLY_PARQUET
    config, policies = project(folder, None, settings), book(size // 10)
    config.write_text(config.read_text().replace("policies.csv", "part-*.parquet"))
    for k in range(FILES):
        rows = policies[k * len(policies) // FILES : (k + 1) * len(policies) // FILES]
        duckdb.from_arrow(rows).write_parquet(str(folder / f"part-{k}.parquet"))
    alone = run(config, keep=True)
    local = lr.open_run(alone.figures["run_dir"])
    yield {"Run": "on one host, without Dask", "Seconds": f"{alone.seconds:.0f}"}

    config.write_text(f'{config.read_text()}[compute]\nthreads = 1\ndask_scheduler = "{SCHEDULER}"')
    cuts = {
        f"on three hosts, {1000 * DELAY:.0f} ms apart": None,
        "with a link cut while the contracts are valued": "Projecting",
        "with a link cut while the policies are written": "Writing each policy",
    }
    for name, cut_when in cuts.items():
        with _cluster():
            seconds, spread = _run_on_cluster(config, cut_when)
        for table in local.tables:
            pd.testing.assert_frame_equal(spread.table(table), local.table(table), check_exact=True)
        if not spread.verify():
            raise SystemExit(f"the run {name} is damaged")
        yield {"Run": name, "Seconds": f"{seconds:.0f}"}
