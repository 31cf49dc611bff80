#!/bin/sh
# Starts the agent on the private Node beside it.
qwen_self=$0
case $qwen_self in */*) ;; *) qwen_self=./$qwen_self ;; esac
while [ -L "$qwen_self" ]; do
  qwen_link=$(readlink "$qwen_self") || exit
  case $qwen_link in
    /*) qwen_self=$qwen_link ;;
    *) qwen_self=${qwen_self%/*}/$qwen_link ;;
  esac
done
# The real path pins this run to one version folder, whatever an update switches later.
qwen_root=$(CDPATH='' cd -P -- "${qwen_self%/*}/.." && pwd) || exit

# The agent gives NODE_OPTIONS back to the commands that it runs.
if [ -n "${NODE_OPTIONS+set}" ]; then
  export QWEN_USER_NODE_OPTIONS="$NODE_OPTIONS"
  unset NODE_OPTIONS
fi
exec "$qwen_root/node/bin/node" "$qwen_root/lib/cli.js" "$@"
