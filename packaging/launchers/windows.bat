@echo off
rem Starts the agent on the private Node beside it.
setlocal EnableExtensions EnableDelayedExpansion
rem The agent gives NODE_OPTIONS back to the commands that it runs. Delayed expansion keeps its quotes from being parsed.
if defined NODE_OPTIONS set "QWEN_USER_NODE_OPTIONS=!NODE_OPTIONS!"
set "NODE_OPTIONS="
rem It would drop an exclamation mark from the arguments, though.
setlocal DisableDelayedExpansion
"%~dp0..\node\node.exe" "%~dp0..\lib\cli.js" %*
exit /b %ERRORLEVEL%
