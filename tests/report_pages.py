"""Reading a report's page in tests."""

import re
from html.parser import HTMLParser

SECTIONS = ["result", "life", "basis", "leaderboard", "forecast", "errors", "data", "model", "search", "record"]


class Html(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.source, self.tags, self._texts = source, [], []
        self.feed(source)
        self.text = " ".join(" ".join(self._texts).split())
        self.sections = [attributes["id"] for tag, attributes in self.tags if tag == "section"]

    def text_of(self, section):
        return Html(re.search(rf'<section id="{section}">(.*?)</section>', self.source, re.DOTALL)[1]).text

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self._texts.append(data)


def logged_page(outcome):
    return Html(outcome.run.read("report.html").decode())


def assert_whole(html, *others):
    assert html.sections == [*SECTIONS[:3], *others, *SECTIONS[3:]]
    assert "The report lacks" not in html.text
    assert not re.search(r"\b(nan|inf|None)\b", re.sub(r'href="data:[^"]*"', "", html.source))
