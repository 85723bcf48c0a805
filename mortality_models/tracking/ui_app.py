"""MLflow's own server, with its Assistant panel closed: the app `mortality` of `mlflow server --app-name`.

MLflow has no setting for the panel. It opens by itself unless the browser remembers having opened it. The UI likewise
goes back to its GenAI pages, as when a saved view is chosen, unless the browser remembers another choice.
"""

from pathlib import Path

from mlflow.server import app as pages
from mlflow.server.fastapi_app import app

__all__ = ["app"]

_REMEMBERED = """<script>
localStorage.setItem("mlflow.assistant.fab.autoOpenedOnFirstLoad_v1", "true");
localStorage.setItem("mlflow.workflowType_v1", '"machine_learning"');
</script>"""
_INDEX = Path(pages.static_folder, "index.html")

if _INDEX.is_file():
    pages.view_functions["serve"] = lambda: _INDEX.read_text("utf-8").replace("<head>", f"<head>{_REMEMBERED}", 1)
