"""A run as OpenLineage events: what it read, what it wrote, and how its checks came out."""

import logging
import os
import re
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from uuid import NAMESPACE_URL, uuid4, uuid5

from openlineage.client.event_v2 import InputDataset, Job, OutputDataset, Run, RunEvent, RunState
from openlineage.client.facet_v2 import (
    dataset_version_dataset,
    error_message_run,
    nominal_time_run,
    output_statistics_output_dataset,
    schema_dataset,
)
from openlineage.client.transport.file import FileConfig, FileTransport
from openlineage.client.transport.http import HttpConfig, HttpTransport

from ..readers.errors import without_cells
from .manifest import Manifest, failed
from .runs import name_failed

NAME = "openlineage.jsonl"
JOB = "valuation"
PRODUCER = "urn:lifereserve"


def events(manifest: Manifest, run_dir: Path) -> list[RunEvent]:
    """The start of a run and its end. `run_dir` is where the run will lie."""

    def version(digest: str) -> dict[str, Any]:
        return {
            "version": dataset_version_dataset.DatasetVersionDatasetFacet(digest, producer=PRODUCER)
        }

    inputs = [
        InputDataset(
            "file",
            (run_dir.parents[1] / "inputs" / source["sha256"]).as_posix(),
            facets=version(source["sha256"]),
        )
        for source in manifest["inputs"]
    ]
    outputs = []
    for name, output in manifest["outputs"].items():
        facets, statistics = version(output["sha256"]), {}
        if "columns" in output:
            field = schema_dataset.SchemaDatasetFacetFields
            fields = [field(column, kind) for column, kind in output["columns"].items()]
            facets["schema"] = schema_dataset.SchemaDatasetFacet(fields, producer=PRODUCER)
            size = output_statistics_output_dataset.OutputStatisticsOutputDatasetFacet
            statistics["outputStatistics"] = size(
                output["rows"], output["bytes"], producer=PRODUCER
            )
        outputs.append(
            OutputDataset(
                "file", (run_dir / name).as_posix(), facets=facets, outputFacets={**statistics}
            )
        )

    day = f"{manifest['valuation_date']}T00:00:00+00:00"
    started = RunEvent(
        eventType=RunState.START,
        eventTime=manifest["started_at"],
        run=Run(
            str(uuid5(NAMESPACE_URL, f"{PRODUCER}:{manifest['run_id']}")),
            {"nominalTime": nominal_time_run.NominalTimeRunFacet(day, producer=PRODUCER)},
        ),
        job=Job(manifest["config"]["lineage"]["namespace"], JOB),
        inputs=inputs,
        producer=PRODUCER,
    )
    if manifest["status"] == "failed":
        words = name_failed(check["description"] for check in failed(manifest))
        return [started, _end(started, RunState.FAIL, words, outputs)]
    return [started, _end(started, RunState.COMPLETE, "", outputs)]


def unfinished(
    config: Path, namespace: str, started_at: datetime, error: BaseException
) -> list[RunEvent]:
    """The start and the end of a run that stored nothing. Its one input is its configuration."""
    started = RunEvent(
        eventType=RunState.START,
        eventTime=started_at.isoformat(),
        run=Run(str(uuid4())),
        job=Job(namespace, JOB),
        inputs=[InputDataset("file", config.absolute().as_posix())],
        producer=PRODUCER,
    )
    if not isinstance(error, Exception):  # a signal
        return [started, _end(started, RunState.ABORT, "", [])]
    return [started, _end(started, RunState.FAIL, str(without_cells(error)), [])]


def _end(started: RunEvent, state: RunState, error: str, outputs: list[OutputDataset]) -> RunEvent:
    facets = dict(started.run.facets or {})
    if error:
        facets["errorMessage"] = error_message_run.ErrorMessageRunFacet(
            error, "python", producer=PRODUCER
        )
    return RunEvent(
        eventType=state,
        eventTime=datetime.now(UTC).isoformat(),
        run=Run(started.run.runId, facets),
        job=started.job,
        inputs=started.inputs,
        outputs=outputs,
        producer=PRODUCER,
    )


def write(run_events: list[RunEvent], path: Path) -> None:
    # The transport alone, since a client would obey settings that are meant for other programs.
    transport = FileTransport(FileConfig(log_file_path=str(path), append=True))
    for event in run_events:
        transport.emit(event)


def endpoint(url: str) -> str:
    """Where a server takes events: below its address, which may end in a part of that path."""
    parts = urlsplit(url.strip())
    base = re.sub(r"(/api|/api/v1/?|/api/v1/lineage/?|/)$", "", parts.path)
    return parts._replace(path=f"{base}/api/v1/lineage").geturl()


def send(run_events: list[RunEvent], url: str) -> None:
    """Post events to a lineage server. They change no result, so a failure only warns."""
    settings: dict[str, Any] = {"url": url, "retry": {"total": 1}}
    if key := os.environ.get("OPENLINEAGE_API_KEY"):
        settings["auth"] = {"type": "api_key", "apiKey": key}
    try:
        transport = HttpTransport(HttpConfig.from_dict(settings | {"endpoint": endpoint(url)}))
        for event in run_events:
            transport.emit(event)
    except (OSError, ValueError) as error:
        status = getattr(getattr(error, "response", None), "status_code", None)
        logging.getLogger("lifereserve").warning(
            "Lineage events did not reach %s (%s); a stored run has them in %s",
            url,
            f"status {status}" if status else type(error).__name__,
            NAME,
        )
