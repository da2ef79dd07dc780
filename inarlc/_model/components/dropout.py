from inarlc._model.dropout import Course, Dropout  # noqa: F401
