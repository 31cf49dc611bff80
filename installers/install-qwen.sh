#!/bin/sh
# Detects this machine, downloads and verifies one archive, unpacks it, and hands over to lib/setup.js inside it.
# Everything is in one pair of braces, so a script that arrives cut short is a syntax error and does nothing.
{
set -u

# Stamped from release/identity.json.
COMMAND='qwen'
STEM='qwen-code'
NPM_PACKAGE='@qwen-code/qwen-code'

usage() {
  cat <<END
Installs $COMMAND with its own Node runtime. It needs no administrator rights.

Usage: install-qwen.sh [options]

  --archive PATH    a local archive, or a folder of them; makes no request  QWEN_INSTALL_ARCHIVE
  --base-url URL    one folder with the archives and SHA256SUMS             QWEN_INSTALL_BASE_URL
  -s, --source NAME record who distributed this copy in ~/.qwen/source.json
  -h, --help        print this help

QWEN_INSTALL_ROOT replaces ~/.local. QWEN_INSTALL_LIB_PARENT, QWEN_INSTALL_LIB_DIR and
QWEN_INSTALL_BIN_DIR replace the runtime's parent, the runtime's folder and the command's folder.
END
}

# Names and addresses come from outside, so control characters and passwords are kept off the terminal.
say() { printf '%s\n' "$*" | LC_ALL=C tr -d '\000-\010\013-\037\177' | LC_ALL=C sed 's|://[^/ ]*@|://|g' >&2; }
warn() { say "Warning: $*"; }
fail() { say "Error: $*"; exit 1; }
has() { command -v "$1" >/dev/null 2>&1; }

parse_options() {
  archive='' base_url='' source_name=''
  while [ $# -gt 0 ]; do
    option=$1
    shift
    case $option in
      -h | --help) usage; exit 0 ;;
      --*=*) set -- "${option#*=}" "$@"; option=${option%%=*} ;;
    esac
    case $option in
      --archive) archive=${1-} ;;
      --base-url) base_url=${1-} ;;
      -s | --source) source_name=${1-} ;;
      *) fail "Unknown option $option. Run with --help for the options." ;;
    esac
    case ${1-} in '' | --*) fail "$option needs a value. Run with --help for the options." ;; esac
    shift
  done
  # A source on the command line outranks one in the environment.
  [ -n "$archive$base_url" ] || archive=${QWEN_INSTALL_ARCHIVE-} base_url=${QWEN_INSTALL_BASE_URL-}
  case $source_name in *[!A-Za-z0-9._-]*) fail '--source may hold only letters, digits, ".", "_" and "-".' ;; esac
  case $base_url in '' | http://?* | https://?*) ;; *) fail '--base-url must begin with https:// or http://. For a folder, use --archive.' ;; esac
}

detect_target() {
  system=$(uname -s) machine=$(uname -m)
  case $system in Linux) system=linux ;; Darwin) system=darwin ;; esac
  case $machine in x86_64 | amd64) machine=x64 ;; aarch64) machine=arm64 ;; esac
  target=$system-$machine
  asset=$STEM-$target.tar.gz
  case $target in
    linux-x64 | linux-arm64 | darwin-x64 | darwin-arm64) ;;
    *) fail "There is no archive for $target. Install the npm package $NPM_PACKAGE instead." ;;
  esac
}

# The staging folder lies beside the destination, because the temp folder may be mounted noexec.
make_stage() {
  root=${QWEN_INSTALL_ROOT:-${HOME:?Set HOME or QWEN_INSTALL_ROOT}/.local}
  lib_dir=${QWEN_INSTALL_LIB_DIR:-${QWEN_INSTALL_LIB_PARENT:-$root/lib}/$STEM}
  case $lib_dir in /*) ;; *) lib_dir=$PWD/$lib_dir ;; esac
  parent=$(dirname "$lib_dir")
  if [ ! -w "$parent" ] && [ -w "$lib_dir" ]; then parent=$lib_dir; fi
  stage=$(mkdir -p "$parent" 2>&1 && mktemp -d "$parent/.qwen-scratch-$$-XXXXXX" 2>&1) ||
    fail "Cannot write in $parent ($stage). Free some space, or install elsewhere with QWEN_INSTALL_ROOT."
  trap 'rm -rf "$stage"' EXIT
  trap 'exit 129' HUP
  trap 'exit 130' INT
  trap 'exit 143' TERM
}

sha256_of() {
  if has sha256sum; then sha256sum
  elif has shasum; then shasum -a 256
  else openssl dgst -sha256 -r
  fi <"$1" | cut -c 1-64
}

# Prints "hash name" lines in lower case. Dropping all but ASCII also removes a BOM and UTF-16's zero bytes.
read_list() {
  LC_ALL=C tr -cd '\011\012\015\040-\176' <"$1" | tr '\011\015' '\040\012' | LC_ALL=C tr '[:upper:]' '[:lower:]' | sed -n \
    -e 's/ *$//' \
    -e 's/^ *sha2*-*256 *(\(.*\)) *= *\([0-9a-f]\{64\}\)$/\2 \1/' \
    -e 's|^ *\([0-9a-f]\{64\}\)  *\**\(\.[/\\]\)*|\1 |p'
}

listed_hash() { read_list "$1" | sed -n "s/ $asset\$//p" | sort -u; }

# fetch URL FILE
fetch() {
  if has curl; then
    status=$(curl --fail --silent --show-error --location --write-out '%{http_code}' --output "$2" "$1" 2>"$stage/log") && return
  else
    wget -S -t 1 -O "$2" "$1" 2>"$stage/log" && return
    status=$(sed -n 's|^ *HTTP/[0-9.]* \([0-9]*\).*|\1|p' "$stage/log" | tail -n 1)
  fi
  case $status in
    [45]??) fail "$1 answered $status. Check the address, or try again later." ;;
    *) fail "Cannot download $1 ($(tail -n 1 "$stage/log")). Check the address and the network." ;;
  esac
}

download_archive() {
  has curl || has wget || fail 'Downloading needs curl or wget. Install one, or use --archive.'
  case $base_url in http://*) warn "$base_url is plain http, so others on the network could change the download." ;; esac
  fetch "${base_url%/}/SHA256SUMS" "$stage/SHA256SUMS"
  expected=$(listed_hash "$stage/SHA256SUMS")
  [ -n "$expected" ] || fail "SHA256SUMS at $base_url has no entry for $asset. Check the address."
  file=$stage/$asset
  say "Downloading ${base_url%/}/$asset"
  fetch "${base_url%/}/$asset" "$file"
  hash=$(sha256_of "$file")
  [ "$hash" = "$expected" ] || fail "The checksum of $asset is $hash, but SHA256SUMS says $expected. Try again, or use another mirror."
}

verify_local_archive() {
  file=$archive
  [ ! -d "$file" ] || file=${archive%/}/$asset
  if [ ! -f "$file" ] || [ ! -r "$file" ]; then fail "Cannot read $file. Check the path given to --archive."; fi
  hash=$(sha256_of "$file")
  list=$(dirname -- "$file")/SHA256SUMS
  if [ ! -f "$list" ]; then
    warn "There is no SHA256SUMS beside $file, so its checksum was not verified."
  # Matching by hash also recognises an archive that a browser renamed.
  elif ! read_list "$list" | grep -q "^$hash "; then
    fail "The checksum of $file ($hash) is not in $list. Copy both files again."
  fi
}

manifest_value() { sed -n "s/^  \"$1\": \"*\([^\",]*\).*/\1/p" "$stage/$STEM/manifest.json" 2>/dev/null; }

# Decompresses once, and inspects the entries before any is written.
unpack() {
  corrupt="${archive:-$asset} is corrupt or is not a .tar.gz archive. Download $asset again."
  no_room="Cannot unpack into $parent. Check that it has 300 MB free."
  if ! gzip -dc <"$file" >"$stage/archive.tar" 2>/dev/null; then
    gzip -t <"$file" 2>/dev/null || fail "$corrupt"
    fail "$no_room"
  fi
  names=$(tar -tf "$stage/archive.tar" 2>&1) || fail "$corrupt"
  foreign="${archive:-$asset} was not built by this toolchain"
  if printf '%s\n' "$names" | LC_ALL=C grep -Evq "^$STEM(/[A-Za-z0-9._@+/-]*)?\$" ||
    printf '%s\n' "$names" | grep -Eq '/\.\.(/|$)' ||
    tar -tvf "$stage/archive.tar" | grep -Eq '^[^d-]| -> | link to '; then
    fail "$foreign: it holds a link, or an entry outside $STEM/. Use an archive from this product's releases."
  fi
  tar -xof "$stage/archive.tar" -C "$stage" 2>/dev/null || fail "$no_room"
  rm -f "$stage/archive.tar" "$stage/$asset"
  if [ -z "$(manifest_value formatVersion)" ] || [ "$(manifest_value name)" != "$NPM_PACKAGE" ] || [ ! -f "$stage/$STEM/lib/setup.js" ]; then
    fail "$foreign. Use an archive from this product's releases."
  fi
  [ "$(manifest_value target)" = "$target" ] ||
    fail "The archive is for $(manifest_value target), but this machine needs $target. Use $asset."
}

# run_setup FOLDER [OPTION]
run_setup() {
  folder=$1
  shift
  NODE_OPTIONS='' "$folder/node/bin/node" "$folder/lib/setup.js" "$@" --lib-dir="$lib_dir" --archive-sha256="$hash" \
    --archive="$archive" --base-url="$base_url" --source="$source_name"
}

hand_over() {
  # Asked first, so that a runtime that cannot start gets a message of ours and not only the loader's.
  started=$(NODE_OPTIONS='' "$stage/$STEM/node/bin/node" --version 2>&1)
  case $started in
    v[0-9]*) run_setup "$stage/$STEM" || exit 1 ;;
    *) fail "The archive's Node does not start here ($started). If $parent is mounted noexec, choose another QWEN_INSTALL_ROOT." ;;
  esac
}

main() {
  parse_options "$@"
  has sha256sum || has shasum || has openssl || fail 'Verifying needs sha256sum, shasum or openssl. Install one.'
  detect_target
  make_stage
  if [ -n "$archive" ]; then verify_local_archive
  elif [ -n "$base_url" ]; then download_archive
  else fail 'Say where the archive is, with --archive or --base-url.'
  fi
  unpack
  hand_over
}

main "$@" </dev/null
}
