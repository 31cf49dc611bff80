@echo off
rem Starts the agent on the private Node beside it.
setlocal
rem The agent gives NODE_OPTIONS back to the commands that it runs.
if defined NODE_OPTIONS set "QWEN_USER_NODE_OPTIONS=%NODE_OPTIONS%"
set "NODE_OPTIONS="
"%~dp0..\node\node.exe" "%~dp0..\lib\cli.js" %*
exit /b %ERRORLEVEL%
