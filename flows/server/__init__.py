"""Everything about running Prefect: its server, its records, and deployments.

Prefect reads its settings when it is first imported, so they are made here, before that. A direct
run imports neither, and so leaves its host's environment alone.
"""

import os

os.environ.update(DO_NOT_TRACK="1", PREFECT_SERVER_ANALYTICS_ENABLED="false")
for _name, _value in {
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_EPHEMERAL_ENABLED": "true",
    # The first start creates Prefect's database, which can outlast its default of 20 seconds.
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "180",
    # A subflow that starts while the server writes to SQLite is refused, and waits two seconds to
    # ask again. So the server writes seldom; it saves a last part-batch at shutdown.
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "500",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_BATCH_SIZE": "500",
}.items():
    os.environ.setdefault(_name, _value)
