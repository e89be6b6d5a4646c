"""Writes the routes of an LMS to routes.txt. In `manage.py lms shell`, run exec(open(THIS_FILE).read(), {})."""

import re
from collections.abc import Iterator
from typing import Any

from django.contrib.admindocs.views import simplify_regex
from django.urls import URLResolver, get_resolver


def paths(patterns: list[Any], prefix: str) -> Iterator[str]:
    for entry in patterns:
        regex = prefix + entry.pattern.regex.pattern.removeprefix("^")
        if isinstance(entry, URLResolver):
            yield from paths(entry.url_patterns, regex)
        else:
            path = re.sub(r"\\(.)", r"\1", simplify_regex(regex.replace(r"\Z", "")))
            yield path.replace("/courses//", "/courses/<course_id>/")  # the wiki leaves its key unnamed


with open("routes.txt", "w", encoding="utf-8") as file:
    file.writelines(
        sorted({path + "\n" for path in paths(get_resolver().url_patterns, "") if not path.startswith("/admin/")})
    )
