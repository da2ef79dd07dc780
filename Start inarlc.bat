@echo off
rem Double-click this on Windows. It runs start.py with the first Python that works.
pushd "%~dp0"
if not exist start.py (
    echo Unpack the whole zip file first, and then start inarlc from the new folder.
    goto wait
)
set "RUN=py -3"
%RUN% -V >nul 2>&1
if errorlevel 1 set "RUN=python"
%RUN% -V >nul 2>&1
if errorlevel 1 set "RUN=uv run --no-project python"
%RUN% -V >nul 2>&1
if errorlevel 1 (
    echo inarlc needs Python. Install it from https://www.python.org/downloads/ and start again.
    goto wait
)
%RUN% start.py %*
if not errorlevel 1 exit /b 0
:wait
pause
exit /b 1
