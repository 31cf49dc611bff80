#!/bin/sh
# enter.sh ROOT FOLDER, in new mount and process namespaces: starts Wine in the chroot ROOT, which also sees FOLDER.
# It prints "ready", and stays until its stdin closes. Every mount and Wine process ends with it.
set -eu

mount --rbind /dev "$1/dev"
mount -t proc proc "$1/proc"
mount -t tmpfs tmpfs "$1/tmp"
mount -t tmpfs tmpfs "$1/run"
# The registry of an earlier run was never saved, so its prefix is of no use.
rm -rf "$WINEPREFIX"
mkdir -p "$1$2" "$WINEPREFIX"
mount --bind "$2" "$1$2"
exec chroot "$1" sh -ec '
  /usr/lib/wine/wineserver64 --persistent
  /usr/lib/wine/wine64 wineboot --init >&2
  echo ready
  cat'
