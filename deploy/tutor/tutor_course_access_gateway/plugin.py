"""The plugin's hooks: settings, patches, init tasks and the image."""

import base64
import hashlib
import hmac
import json
import shlex
from pathlib import Path

from jinja2 import pass_context
from jinja2.runtime import Context
from tutor import hooks
from tutor.types import Config

from . import __version__
from .environment import LOCAL_IMAGE, NAME, PREFIX, environment
from .kubernetes import await_gateway, refuse_local_image

PACKAGE = Path(__file__).parent
# An editable install has no copy of the source, and lies inside the checkout.
SOURCE = PACKAGE / "source" if (PACKAGE / "source").is_dir() else PACKAGE.parent.parent.parent

DEFAULTS: dict[str, object] = {
    "MODE": "shadow",
    "FORCE_MODE": "",
    "HOST": "access.{{ LMS_HOST }}",
    "DOCKER_IMAGE": LOCAL_IMAGE,
    "DATABASE_URL": "",
    "POSTGRES_DOCKER_IMAGE": "postgres:17",
    "MYSQL_USERNAME": "course_access_gateway",
    "REPLICAS": 2,
    "SETTINGS": {},
}
SECRETS = ("POSTGRES_PASSWORD", "MYSQL_PASSWORD", "CONSOLE_CLIENT_SECRET", "DIRECTORY_CLIENT_SECRET")

hooks.Filters.CONFIG_DEFAULTS.add_items([(PREFIX + name, value) for name, value in DEFAULTS.items()])
# Derived, not drawn: `tutor plugins enable` renders new secrets without saving them, and Postgres keeps the
# password that it first starts with. The next `tutor config save` stores them, for good.
hooks.Filters.CONFIG_UNIQUE.add_items(
    [(PREFIX + name, "{{ OPENEDX_SECRET_KEY|course_access_gateway_secret('" + name + "') }}") for name in SECRETS]
)


def _secret(key: object, name: str) -> str:
    digest = hmac.digest(str(key).encode(), (PREFIX + name).encode(), "sha256")
    return base64.b32encode(digest[:20]).decode()


@pass_context
def _environment(context: Context, kubernetes: bool = False) -> dict[str, str]:
    return environment(context.get_all(), kubernetes)


def _checksum(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def _shell(value: object) -> str:
    return shlex.quote(str(value))


hooks.Filters.ENV_TEMPLATE_VARIABLES.add_items(
    [("course_access_gateway_environment", _environment), ("course_access_gateway_local_image", LOCAL_IMAGE)]
)
hooks.Filters.ENV_TEMPLATE_FILTERS.add_items(
    [
        ("course_access_gateway_checksum", _checksum),
        ("course_access_gateway_secret", _secret),
        ("course_access_gateway_shell", _shell),
    ]
)

_patches = {patch.name: patch.read_text(encoding="utf-8") for patch in (PACKAGE / "patches").iterdir()}
# Kubernetes publishes the MFE container on a node port too, so it needs the same guard as its public host.
_patches["mfe-caddyfile"] = _patches["caddyfile-mfe-proxy"]
hooks.Filters.ENV_PATCHES.add_items(list(_patches.items()))

# Last, because the LMS's migrations create the tables that both tasks need.
hooks.Filters.CLI_DO_INIT_TASKS.add_items(
    [(service, (PACKAGE / "tasks" / f"{service}.sh").read_text(encoding="utf-8")) for service in ("lms", "mysql")],
    priority=hooks.priorities.LOW,
)

_config: Config = {}


@hooks.Actions.CONFIG_LOADED.add()
def _remember(config: Config) -> None:
    _config.update(config)
    if _image_is_local():
        refuse_local_image()


@hooks.Actions.DO_JOB.add()
def _before_init(_job: str, /, *_args: object, **_options: object) -> None:
    await_gateway(_config)


def _image_is_local() -> bool:
    return _config.get(PREFIX + "DOCKER_IMAGE") == LOCAL_IMAGE


_IMAGE = "{{ COURSE_ACCESS_GATEWAY_DOCKER_IMAGE }}"
hooks.Filters.IMAGES_BUILD.add_item((NAME, str(SOURCE), _IMAGE, (f"--build-arg=VERSION={__version__}",)))


@hooks.Filters.IMAGES_BUILD_REQUIRED.add()
def _build_on_launch(names: list[str], context: str) -> list[str]:
    return [*names, NAME] if context == "local" and _image_is_local() else names


@hooks.Filters.IMAGES_PUSH.add()
def _push(images: list[tuple[str, str]], _: Config) -> list[tuple[str, str]]:
    return images if _image_is_local() else [*images, (NAME, _IMAGE)]


@hooks.Filters.IMAGES_PULL.add()
def _pull(images: list[tuple[str, str]], config: Config) -> list[tuple[str, str]]:
    if not config[PREFIX + "DATABASE_URL"]:
        images = [*images, (f"{NAME}-postgres", "{{ COURSE_ACCESS_GATEWAY_POSTGRES_DOCKER_IMAGE }}")]
    return _push(images, config)


@hooks.Filters.APP_PUBLIC_HOSTS.add()
def _console_host(hosts: list[str], context: str) -> list[str]:
    return [*hosts, "{{ COURSE_ACCESS_GATEWAY_HOST }}"] if context == "local" else hosts
