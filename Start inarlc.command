#!/bin/sh
# Double-click this on a Mac. It runs start.py with the first Python that works.
cd "$(dirname "$0")" || exit
if python3 -c "" 2>/dev/null; then
    exec python3 start.py "$@"
elif command -v uv >/dev/null; then
    exec uv run --no-project python start.py "$@"
fi
echo "inarlc needs Python. Install it from https://www.python.org/downloads/ and start again."
exit 1
