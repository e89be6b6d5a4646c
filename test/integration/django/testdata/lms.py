"""The LMS's URL patterns and order of credentials, on real Django and REST framework.

Each view of a course checks nothing, and appends the course and the user that it saw to the file SEEN.
A credential is its kind and a username, with no signature. WORLD names the file of users and courses.
"""

import json
import os
import re
import unicodedata
from pathlib import Path
from types import SimpleNamespace

from django.conf import settings
from django.core.wsgi import get_wsgi_application
from django.http import HttpResponse
from django.urls import include, path, re_path

settings.configure(
    ALLOWED_HOSTS=["*"],
    MIDDLEWARE=[f"{__name__}.cors", "django.middleware.common.CommonMiddleware"],
    ROOT_URLCONF=__name__,
    SECRET_KEY="unused",
    REST_FRAMEWORK={
        "DEFAULT_AUTHENTICATION_CLASSES": [f"{__name__}.Authentication"],
        "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
        "UNAUTHENTICATED_USER": None,
    },
)


def cors(get_response):
    """Answer a preflight before any view, as django-cors-headers does in every LMS."""

    def middleware(request):
        preflight = request.method == "OPTIONS" and "HTTP_ACCESS_CONTROL_REQUEST_METHOD" in request.META
        return HttpResponse() if preflight else get_response(request)

    return middleware


def fold(text):
    """Compare as MySQL's utf8mb4_unicode_ci does."""
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c)).casefold().rstrip()


WORLD = json.loads(Path(os.environ["WORLD"]).read_text(encoding="utf-8"))
USERS = [SimpleNamespace(**user) for user in WORLD["users"]]
COURSES = {fold(course["id"]): course["id"] for course in WORLD["courses"]}
NEW_KEY = re.compile(r"(?:course-v1|slashes|block-v1|location):([^+]+\+[^+]+\+[^+]+)")


def find_user(field, value):
    return next((u for u in USERS if fold(str(getattr(u, field))) == fold(str(value))), None)


def find_course(key):
    """Take more spellings than the LMS does, so that a doubt counts against the gateway."""
    key = str(key).strip()
    parts = NEW_KEY.match(key)
    return COURSES.get(fold(f"course-v1:{parts[1]}" if parts else key))


def owner(pattern, credential):
    name = re.fullmatch(pattern, credential or "")
    return name and find_user("username", name[1])


def session_user(request):
    return owner(r"1\|(\w+)\|signed", request.COOKIES.get("sessionid"))


class Authentication:
    """JWT header, Bearer, JWT cookies, session."""

    def authenticate(self, request):
        header, cookies = request.META.get("HTTP_AUTHORIZATION", ""), request.COOKIES
        halves = [cookies.get("edx-jwt-cookie-header-payload"), cookies.get("edx-jwt-cookie-signature")]
        jwt_cookie = ".".join(halves) if all(halves) else cookies.get("edx-jwt-cookie")
        words = header.split(" ")
        if len(words) == 2 and words[0].lower() == "jwt":
            user = owner(r"jwt\.(\w+)\.signed", words[1])
        elif header.lower().split()[:1] == ["bearer"]:
            user = owner(r"opaque-(\w+)", " ".join(header.split()[1:]))
        elif jwt_cookie and len(words) != 2:
            user = owner(r"jwt\.(\w+)\.signed", jwt_cookie) or session_user(request)
        else:
            return session_user(request), None
        if not user:
            raise exceptions.AuthenticationFailed
        return user, None

    def authenticate_header(self, request):
        return 'JWT realm="api"'


# REST framework reads the settings, and so Authentication, on import.
from rest_framework import exceptions  # noqa: E402
from rest_framework.decorators import api_view  # noqa: E402
from rest_framework.response import Response  # noqa: E402


def saw(request, key, user):
    course = find_course(key)
    line = {"view": request.resolver_match.url_name, "course": course, "user": user and user.username}
    with open(os.environ["SEEN"], "a", encoding="utf-8") as seen:
        print(json.dumps(line), file=seen)
    return HttpResponse(status=200 if course else 404)


def page(request, key, **_):
    return saw(request, key, session_user(request))


def change_enrollment(request):
    if request.method != "POST" or request.POST.get("enrollment_action") != "enroll":
        return HttpResponse(status=400)
    return page(request, request.POST.get("course_id"))


def field(data, *names):
    for name in names:
        data = data.get(name) if hasattr(data, "get") else None
    return data


@api_view(["GET"])
def api(request, key):
    return saw(request, key, request.user)


@api_view(["GET"])
def api_for_username(request, key=None):
    user, name = request.user, request.query_params.get("username", "").strip()
    if user and user.is_staff and name:
        user = find_user("username", name)
        if not user:
            raise exceptions.NotFound
    return saw(request, key or request.query_params.get("course_id"), user)


@api_view(["GET", "POST"])
def handler(request, key, **_):
    return saw(request, key, session_user(request) or request.user)


@api_view(["POST"])
def baskets(request):
    return saw(request, field(request.data, "course_id"), request.user)


@api_view(["GET", "POST"])
def enrollment(request):
    if request.method != "POST":
        return Response([])
    user, name, email = request.user, field(request.data, "user"), field(request.data, "email")
    if name or email:
        user = find_user("username", name) if name else find_user("email", email)
        if not user or not request.user or user != request.user and not request.user.is_staff:
            raise exceptions.NotFound
    return saw(request, field(request.data, "course_details", "course_id"), user)


@api_view(["GET"])
def accounts(request):
    user = request.user
    if not user:
        raise exceptions.NotAuthenticated
    for parameter, name in [("username", "username"), ("email", "email"), ("lms_user_id", "id")]:
        if parameter in request.GET:
            if not request.user.is_staff:
                raise exceptions.PermissionDenied
            user = find_user(name, request.GET[parameter])
    if not user:
        raise exceptions.NotFound
    return Response([vars(user)])


@api_view(["GET"])
def roles(request):
    return Response({"roles": [], "is_staff": request.user.is_staff})


def callback(request, **_):
    """A view for other servers, which shows nothing of the course."""
    return HttpResponse()


K = r"(?P<key>[^/+]+(/|\+)[^/+]+(/|\+)[^/?]+)"
U = r"(?:i4x://?[^/]+/[^/]+/[^/]+/[^@]+(?:@[^/]+)?)|(?:[^/]+)"
course_home = [re_path(f"{name}/{K}", api, name=name) for name in ["course_metadata", "dates", "outline", "navigation"]]
urlpatterns = [
    path("api/user/v1/accounts", accounts),
    path("api/enrollment/v1/roles/", roles),
    path("change_enrollment", change_enrollment, name="change_enrollment"),
    path("api/enrollment/v1/enrollment", enrollment, name="enrollment"),
    re_path(f"^api/enrollment/v1/course/{K}$", api, name="enrollment_course"),
    path("api/commerce/v0/baskets/", baskets, name="baskets"),
    re_path(f"^course_modes/choose/{K}/$", page, name="choose_mode"),
    re_path(f"^api/courses/v1/courses/{K}", api_for_username, name="course_detail"),
    path("api/courses/v2/blocks/", api_for_username, name="blocks"),
    re_path(f"^api/courseware/course/{K}", api_for_username, name="courseware_api"),
    path("api/course_home/", include(course_home)),
    re_path(f"^api/mobile/v(?:4|3|2|1|0.5)/course_info/{K}/enrollment_details$", api, name="mobile_details"),
    re_path(f"^courses/{K}/course_wiki/?$", page, name="wiki"),
    re_path(f"^courses/{K}/jump_to/.*$", page, name="jump_to"),
    re_path(f"^courses/{K}/xblock/(?P<usage>{U})/handler/[^/]*(?:/.*)?$", handler, name="handler"),
    re_path(f"^courses/{K}/xblock/(?P<usage>{U})/handler_noauth/[^/]*(?:/.*)?$", callback),
    re_path(f"^xblock/(?P<key>{U})$", page, name="xblock"),
    re_path(f"^courses/{K}/xqueue/[^/]*/.*?/[^/]*$", callback),
    re_path(f"^courses/{K}/about$", page, name="about"),
    re_path(f"^courses/{K}/$", page, name="about"),
    re_path(f"^courses/{K}/lti_rest_endpoints/", page, name="lti_endpoints"),
    re_path(f"^courses/{K}/[^/]+/$", page, name="tab"),
]
application = get_wsgi_application()
