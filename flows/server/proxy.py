"""Keeping a Prefect server on this machine clear of the company's proxy, which cannot reach it."""

import os
from urllib.parse import urlsplit
from urllib.request import getproxies

from prefect.settings import get_current_settings


def bypass_proxy() -> None:
    """Add the server's host to `NO_PROXY` if it is this machine. Other hosts keep their proxy."""
    proxies = getproxies()
    exempt = [name.strip() for name in proxies.pop("no", "").split(",") if name.strip()]
    host = urlsplit(get_current_settings().api.url or "http://127.0.0.1").hostname
    if not proxies or host not in ("127.0.0.1", "localhost", "::1") or {host, "*"} & {*exempt}:
        return
    # Once any such variable is set, Python ignores the system's proxies on Windows and macOS.
    for scheme, url in proxies.items():
        os.environ.setdefault(f"{scheme}_proxy", url)
    os.environ["no_proxy"] = os.environ["NO_PROXY"] = ",".join([*exempt, host])
