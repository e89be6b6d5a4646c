"""Keeps `tutor k8s` from sending a site's traffic to a gateway that cannot start."""

import click
from tutor.commands import k8s
from tutor.exceptions import TutorError
from tutor.types import Config

from .environment import LOCAL_IMAGE, NAME, PREFIX


def _running(*commands: click.Command) -> bool:
    """Tutor has no hook for the start of a command, so ask click which ones are under way."""
    context = click.get_current_context(silent=True)
    while context and context.command not in commands:
        context = context.parent
    return context is not None


def refuse_local_image() -> None:
    """Stop a command that would deploy the default image, before it changes anything in the cluster."""
    if _running(k8s.launch, k8s.start, k8s.reboot, k8s.apply_command):
        raise TutorError(
            f"""The image {LOCAL_IMAGE} is published nowhere, so Kubernetes cannot pull it and the LMS would be down.
Push it to a registry that your cluster can read, then try again:

    tutor config save --set {PREFIX}DOCKER_IMAGE=registry.example.com/{NAME}:1
    tutor images build {NAME}
    tutor images push {NAME}

If you load images onto the nodes yourself, set that setting to docker.io/library/{LOCAL_IMAGE}"""
        )


def await_gateway(config: Config) -> None:
    """Make a launch fail if no gateway becomes ready, which Tutor would call a success."""
    if not _running(k8s.launch):
        return
    try:
        k8s.wait_for_deployment_ready(config, NAME)
    except TutorError as error:
        raise TutorError(
            f"""No gateway is ready, so the LMS is down. Check that you have pushed {config[PREFIX + "DOCKER_IMAGE"]}.
These commands show the cause:

    tutor k8s status
    tutor k8s logs {NAME}"""
        ) from error
