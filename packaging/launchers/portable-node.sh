#!/bin/sh
# Starts Node on the loader and libraries in ../lib. They are named by arguments, which no child process inherits.
qwen_self=$0
case $qwen_self in */*) ;; *) qwen_self=./$qwen_self ;; esac
while [ -L "$qwen_self" ]; do
  qwen_link=$(readlink "$qwen_self") || exit
  case $qwen_link in
    /*) qwen_self=$qwen_link ;;
    *) qwen_self=${qwen_self%/*}/$qwen_link ;;
  esac
done
qwen_node=$(CDPATH='' cd -P -- "${qwen_self%/*}/.." && pwd) || exit
case $qwen_node in *[:\;]*)
  echo "Error: The loader cannot use $qwen_node, because it splits a path at : and ;. Install in another folder." >&2
  exit 1
  ;;
esac

# A preloaded library was built for the system's C library. Once started, Node puts it back for the user's commands.
if [ -n "${LD_PRELOAD-}" ]; then
  export QWEN_USER_LD_PRELOAD="$LD_PRELOAD"
  unset LD_PRELOAD
  set -- '--import=data:text/javascript,const{env}=process;env.LD_PRELOAD||=env.QWEN_USER_LD_PRELOAD;delete env.QWEN_USER_LD_PRELOAD' "$@"
fi

# --library-path replaces LD_LIBRARY_PATH. --argv0 gives process.execPath the same value where there is no /proc.
qwen_loader=$qwen_node/lib/@LOADER@
exec "$qwen_loader" --argv0 "$qwen_loader" --library-path "$qwen_node/lib" "$qwen_node/libexec/node" "$@"
