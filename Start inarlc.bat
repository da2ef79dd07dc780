@echo off
rem Double-click this on Windows. It runs start.py with the first Python that works.
pushd "%~dp0"
set "RUN="
py -3 -c "" >nul 2>&1 && set "RUN=py -3"
if not defined RUN python -c "" >nul 2>&1 && set "RUN=python"
if not defined RUN uv --version >nul 2>&1 && set "RUN=uv run --no-project python"
if not exist start.py (
    echo Unpack the whole zip file first, and then start inarlc from the new folder.
    pause
    exit /b 1
)
if not defined RUN (
    echo inarlc needs Python. Install it from https://www.python.org/downloads/ and start again.
    pause
    exit /b 1
)
%RUN% start.py %*
if errorlevel 1 pause
