"""A run as OpenLineage events: what it read, what it wrote, and how its checks came out."""

import logging
import os
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from uuid import NAMESPACE_URL, uuid5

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

from .manifest import Manifest

NAME = "openlineage.jsonl"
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
            str(run_dir.parents[1] / "inputs" / source["sha256"]),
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
            OutputDataset("file", str(run_dir / name), facets=facets, outputFacets={**statistics})
        )

    day = f"{manifest['valuation_date']}T00:00:00+00:00"
    started: dict[str, Any] = {
        "nominalTime": nominal_time_run.NominalTimeRunFacet(day, producer=PRODUCER)
    }
    ended = dict(started)
    if failed := [
        check["description"] for check in manifest["checks"] if check["success"] is False
    ]:
        message = "Failed checks: " + " ".join(failed)
        ended["errorMessage"] = error_message_run.ErrorMessageRunFacet(
            message, "python", producer=PRODUCER
        )
    run_id = str(uuid5(NAMESPACE_URL, f"{PRODUCER}:{manifest['run_id']}"))
    job = Job(manifest["config"]["lineage"]["namespace"], "valuation")
    return [
        RunEvent(
            eventType=state,
            eventTime=time,
            run=Run(run_id, facets),
            job=job,
            inputs=inputs,
            outputs=written,
            producer=PRODUCER,
        )
        for state, time, facets, written in (
            (RunState.START, manifest["started_at"], started, []),
            (
                RunState.FAIL if failed else RunState.COMPLETE,
                datetime.now(UTC).isoformat(),
                ended,
                outputs,
            ),
        )
    ]


def write(run_events: list[RunEvent], path: Path) -> None:
    # The transport alone, since a client would obey settings that are meant for other programs.
    transport = FileTransport(FileConfig(log_file_path=str(path), append=True))
    for event in run_events:
        transport.emit(event)


def send(run_events: list[RunEvent], url: str) -> None:
    """Post events to a lineage server. The run is already stored, so a failure only warns."""
    settings: dict[str, Any] = {"url": url, "retry": {"total": 1}}
    if key := os.environ.get("OPENLINEAGE_API_KEY"):
        settings["auth"] = {"type": "api_key", "apiKey": key}
    try:
        transport = HttpTransport(HttpConfig.from_dict(settings))
        for event in run_events:
            transport.emit(event)
    except (OSError, ValueError) as error:
        logging.getLogger("lifereserve").warning(
            "Lineage events did not reach %s (%s); they are in %s", url, type(error).__name__, NAME
        )
