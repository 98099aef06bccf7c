"""The process of the temporary server. It prints its port, and serves until its input closes.

Prefect's own way to start it stops it only at a normal exit. So each run that is killed, as for
lack of memory, would leave a server of 200 MB listening. An input closes however the run ends, on
every platform. Prefect's server would also get the run's Ctrl-C, before the ending is recorded.
"""

import os
import signal
import socket
import threading


def main() -> None:
    lifeline = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # on Windows, waiting on it would block imports

    def stop_with_the_run() -> None:
        os.read(lifeline, 1)
        signal.raise_signal(signal.SIGTERM)

    threading.Thread(target=stop_with_the_run, daemon=True).start()
    listener = socket.create_server(("127.0.0.1", 0))
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    print(listener.getsockname()[1], flush=True)
    os.dup2(2, 1)  # nobody reads more

    import uvicorn

    from .undocumented import temporary_app

    config = uvicorn.Config(temporary_app(), log_level="error", lifespan="on")
    uvicorn.Server(config).run([listener])


if __name__ == "__main__":
    main()
