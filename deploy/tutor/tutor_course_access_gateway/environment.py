"""Turns Tutor's settings into the gateway's, for compose and Kubernetes alike."""

import json
from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import quote

from tutor.exceptions import TutorError

from . import __version__

NAME = "course-access-gateway"
LOCAL_IMAGE = f"{NAME}:{__version__}"
PREFIX = "COURSE_ACCESS_GATEWAY_"
MODES = ("shadow", "enforce", "off")
# The gateway's default, and the other unroutable ranges that clusters take for pods: kOps uses 100.64.0.0/10.
POD_NETWORKS = (
    "127.0.0.0/8,::1/128,10.0.0.0/8,172.16.0.0/12,192.168.0.0/16,fc00::/7,100.64.0.0/10,198.18.0.0/15,240.0.0.0/4"
)


def environment(config: Mapping[str, Any], kubernetes: bool) -> dict[str, str]:
    """Return the GATEWAY_* variables of the gateway's container."""

    def own(name: str) -> Any:
        return config[PREFIX + name]

    def escaped(name: str) -> str:
        return quote(str(own(name)), safe="")

    def mode(name: str, choices: tuple[str, ...]) -> str:
        value = "off" if own(name) is False else own(name) or ""  # Tutor's YAML reads off as false
        if value not in choices:
            raise TutorError(f"{PREFIX}{name} is {value!r}: use one of {', '.join(c or 'nothing' for c in choices)}")
        return value

    if not isinstance(own("SETTINGS"), Mapping):
        raise TutorError(f"{PREFIX}SETTINGS must hold keys and values, such as {{cache: {{size: 128MiB}}}}")

    scheme = "https" if config["ENABLE_HTTPS"] else "http"
    settings = {
        "mode": mode("MODE", MODES),
        "force_mode": mode("FORCE_MODE", ("shadow", "off", "")),
        "lms.url": "http://lms:8000",
        "lms.public_url": f"{scheme}://{config['LMS_HOST']}",
        "database.url": own("DATABASE_URL")
        or f"postgres://gateway:{escaped('POSTGRES_PASSWORD')}@course-access-gateway-postgres/gateway?sslmode=disable",
        "proxy.listen": ":8080",
        "admin.listen": ":8081",
        "admin.public_url": f"{scheme}://{own('HOST')}",
        "admin.oauth_client_id": "course-access-gateway-console",
        "admin.oauth_client_secret": own("CONSOLE_CLIENT_SECRET"),
        "ops.listen": ":9090",
        "directory.client_id": "course-access-gateway-directory",
        "directory.client_secret": own("DIRECTORY_CLIENT_SECRET"),
        "directory.mysql_url": f"mysql://{escaped('MYSQL_USERNAME')}:{escaped('MYSQL_PASSWORD')}"
        f"@{config['MYSQL_HOST']}:{config['MYSQL_PORT']}/{config['OPENEDX_MYSQL_DATABASE']}",
    }
    if kubernetes:
        settings["proxy.trusted_proxies"] = POD_NETWORKS
    return dict(_variables("GATEWAY", settings)) | dict(_variables("GATEWAY", own("SETTINGS")))


def _variables(name: str, value: object) -> Iterator[tuple[str, str]]:
    if isinstance(value, Mapping):
        for key, inner in value.items():
            yield from _variables(f"{name}_{str(key).replace('.', '_').upper()}", inner)
    elif value is None:
        yield name, ""
    else:
        yield name, value if isinstance(value, str) else json.dumps(value)
