"""Packs the gateway's source with the plugin, so that Tutor can build the image without the checkout."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class SourceHook(BuildHookInterface):  # type: ignore[type-arg]  # its parameters differ between releases
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        checkout = Path(self.root).parent.parent
        if version == "editable" or not (checkout / "Dockerfile").is_file():
            return
        files = [checkout / name for name in ("Dockerfile", "go.mod", "go.sum")]
        for folder in ("cmd", "internal", "migrations"):
            files += (checkout / folder).rglob("*")
        for file in files:
            path = file.relative_to(checkout)
            if file.is_file() and not file.name.endswith("_test.go") and "testdata" not in path.parts:
                build_data["force_include"][str(file)] = f"tutor_course_access_gateway/source/{path.as_posix()}"
