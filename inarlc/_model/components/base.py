from inarlc._model.component import ROUGH  # noqa: F401
