"""Keeping the passwords and tokens in URIs out of messages, tags and files."""

import re

# A password may hold spaces, slashes and further @ signs.
_USER_INFO = re.compile(r"(?<=://)(?:[^\s/:]*:(?!\d+[/\s]).*|\S*)@")
_SECRET_PARAMETER = re.compile(r"(?i)([?&;][\w-]*(?:password|passwd|pwd|token|secret|key)[\w-]*=)[^&;\s'\"]+")


def redact(text: object) -> str:
    return _SECRET_PARAMETER.sub(r"\1***", _USER_INFO.sub("***@", str(text)))


def without_secret_parameters(url: str) -> str:
    rest = _SECRET_PARAMETER.sub("", url)
    return rest.replace("&", "?", 1) if "?" in url and "?" not in rest else rest
