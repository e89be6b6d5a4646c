"""Turns Tutor's settings into the gateway's, for compose and Kubernetes alike."""

import json
from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import quote

from tutor.exceptions import TutorError

PREFIX = "COURSE_ACCESS_GATEWAY_"
MODES = ("shadow", "enforce", "off")


def environment(config: Mapping[str, Any]) -> dict[str, str]:
    """Return the GATEWAY_* variables of the gateway's container."""

    def own(name: str) -> Any:
        return config[PREFIX + name]

    def escaped(name: str) -> str:
        return quote(str(own(name)), safe="")

    mode = "off" if own("MODE") is False else own("MODE")  # Tutor's YAML reads off as false
    if mode not in MODES:
        raise TutorError(f"{PREFIX}MODE is {mode!r}: use one of {', '.join(MODES)}")
    if not isinstance(own("SETTINGS"), Mapping):
        raise TutorError(f"{PREFIX}SETTINGS must hold keys and values, such as {{cache: {{size: 128MiB}}}}")

    scheme = "https" if config["ENABLE_HTTPS"] else "http"
    settings = {
        "mode": mode,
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
    return dict(_variables("GATEWAY", settings)) | dict(_variables("GATEWAY", own("SETTINGS")))


def _variables(name: str, value: object) -> Iterator[tuple[str, str]]:
    if isinstance(value, Mapping):
        for key, inner in value.items():
            yield from _variables(f"{name}_{str(key).replace('.', '_').upper()}", inner)
    elif value is None:
        yield name, ""
    else:
        yield name, value if isinstance(value, str) else json.dumps(value)
