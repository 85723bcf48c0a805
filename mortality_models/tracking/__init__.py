"""Runs, leaderboards and the model registry. The only code that imports MLflow."""

import logging
import os

# MLflow reads these on import. Without them it sends telemetry, fetches a model catalogue and runs uv.
os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
os.environ["MLFLOW_MODEL_CATALOG_URI"] = ""
os.environ["MLFLOW_UV_AUTO_DETECT"] = "false"
os.environ.setdefault("MLFLOW_LOGGING_LEVEL", "ERROR")
os.environ.setdefault("MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR", "false")
os.environ.setdefault("MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT", "true")

# MLflow prints the traceback of a database's error before raising it, even of one that is then handled.
logging.getLogger("mlflow.store.db.utils").addFilter(lambda record: not record.exc_info)
