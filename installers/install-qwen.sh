#!/bin/sh
# Detects this machine, downloads and verifies one archive, unpacks it, and hands over to lib/setup.js inside it.
# Everything is in one pair of braces, so a script that arrives cut short is a syntax error and does nothing.
{
set -u

# Stamped from release/identity.json. Keys are in base64, with spaces between them.
COMMAND='qwen'
STEM='qwen-code'
NPM_PACKAGE='@qwen-code/qwen-code'
GITHUB_ROOT='https://github.com/QwenLM/qwen-code/releases'
ALIYUN_ROOT='https://qwen-code-assets.oss-cn-hangzhou.aliyuncs.com/releases/qwen-code'
PUBLIC_KEYS=''

# How a download can end, besides 0 and 1.
NOT_FOUND=4 MISMATCH=5

usage() {
  cat <<END
Installs $COMMAND with its own Node runtime. It needs no administrator rights.

Usage: install-qwen.sh [options]

  --method METHOD      detect (default), standalone or npm            QWEN_INSTALL_METHOD
  --mirror MIRROR      auto (default), github or aliyun               QWEN_INSTALL_MIRROR
  --base-url URL       one folder with the archives and SHA256SUMS    QWEN_INSTALL_BASE_URL
  --archive PATH       a local archive or a folder; makes no request  QWEN_INSTALL_ARCHIVE
  --version VERSION    latest (default), 1.2.3 or v1.2.3              QWEN_INSTALL_VERSION
  --registry URL       the registry for npm                           QWEN_NPM_REGISTRY
  -s, --source NAME    record who distributed this copy in ~/.qwen/source.json
  --add-to-path        put the command on PATH in your shell's profile
  --require-signature  fail unless a signature was checked
  -h, --help           print this help

QWEN_INSTALL_ROOT replaces ~/.local. QWEN_INSTALL_LIB_PARENT, QWEN_INSTALL_LIB_DIR and
QWEN_INSTALL_BIN_DIR replace the runtime's parent, the runtime's folder and the command's folder.
QWEN_INSTALL_GITHUB_URL and QWEN_INSTALL_ALIYUN_URL replace the mirrors' roots.
QWEN_INSTALL_STALL_SECONDS is how long a silent download is waited for (default 30).
END
}

# Names and addresses come from outside, so control characters and passwords are kept off the terminal.
show() { printf '%s\n' "$*" | LC_ALL=C tr -d '\000-\010\013-\037\177' | LC_ALL=C sed 's|://[^/ ]*@|://|g'; }
say() { show "$*" >&2; }
warn() { say "Warning: $*"; }
fail() { say "Error: $*"; exit 1; }
has() { command -v "$1" >/dev/null 2>&1; }
# For a failure that another try or another mirror may mend: `failed MESSAGE [CODE]; return`.
failed() { problem=$1; return "${2:-1}"; }

is_version() {
  case $1 in *[!A-Za-z0-9.+-]*) return 1 ;; esac
  printf '%s\n' "$1" | grep -Eq '^[0-9]+\.[0-9]+\.[0-9]+([-+].+)?$'
}

parse_options() {
  method=${QWEN_INSTALL_METHOD:-detect} version=${QWEN_INSTALL_VERSION:-latest} registry=${QWEN_NPM_REGISTRY-}
  archive='' base_url='' mirror='' source_name='' add_to_path='' require_signature=''
  while [ $# -gt 0 ]; do
    option=$1
    shift
    case $option in
      -h | --help) usage; exit 0 ;;
      --add-to-path) add_to_path=$option; continue ;;
      --require-signature) require_signature=$option; continue ;;
      --*=*) set -- "${option#*=}" "$@"; option=${option%%=*} ;;
    esac
    case $option in
      --method) method=${1-} ;;
      --mirror) mirror=${1-} ;;
      --base-url) base_url=${1-} ;;
      --archive) archive=${1-} ;;
      --version) version=${1-} ;;
      --registry) registry=${1-} ;;
      -s | --source) source_name=${1-} ;;
      *) fail "Unknown option $option. Run with --help for the options." ;;
    esac
    case ${1-} in '' | --*) fail "$option needs a value. Run with --help for the options." ;; esac
    shift
  done
  # A source on the command line outranks one in the environment.
  [ -n "$archive$base_url$mirror" ] || archive=${QWEN_INSTALL_ARCHIVE-} base_url=${QWEN_INSTALL_BASE_URL-}
  mirror=${mirror:-${QWEN_INSTALL_MIRROR:-auto}} version=${version#v} stall=${QWEN_INSTALL_STALL_SECONDS:-30}
  github_root=${QWEN_INSTALL_GITHUB_URL:-$GITHUB_ROOT} aliyun_root=${QWEN_INSTALL_ALIYUN_URL:-$ALIYUN_ROOT}
}

check_options() {
  case $method in detect | standalone | npm) ;; *) fail '--method must be detect, standalone or npm.' ;; esac
  case $mirror in auto | github | aliyun) ;; *) fail '--mirror must be auto, github or aliyun.' ;; esac
  [ "$version" = latest ] || is_version "$version" || fail '--version must be latest, or like 1.2.3 or v1.2.3.'
  case $source_name in *[!A-Za-z0-9._-]*) fail '--source may hold only letters, digits, ".", "_" and "-".' ;; esac
  case $stall in *[!0-9]* | 0*) fail 'QWEN_INSTALL_STALL_SECONDS must be a whole number above 0.' ;; esac
  for url in "$base_url" "$registry" "$github_root" "$aliyun_root"; do
    case $url in '' | http://?* | https://?*) ;; *) fail "$url must begin with https:// or http://. For a folder, use --archive." ;; esac
  done
  if [ "$method" = npm ] && [ -n "$archive$require_signature" ]; then
    fail '--method npm cannot be used with --archive or --require-signature. Leave one out.'
  fi
  if [ -n "$require_signature" ]; then
    [ -n "$PUBLIC_KEYS" ] || fail '--require-signature cannot be met: this script carries no key. Use the script of a signed release.'
    has openssl || fail '--require-signature needs openssl. Install it, and try again.'
  fi
}

# Sets `target`, and `unsupported` to the reason when no published archive runs here.
detect_target() {
  system=$(uname -s) machine=$(uname -m) unsupported=''
  case $system in Linux) system=linux ;; Darwin) system=darwin ;; esac
  case $machine in x86_64 | amd64) machine=x64 ;; aarch64) machine=arm64 ;; esac
  # A shell under Rosetta says x86_64 on an Arm Mac.
  if [ "$system" = darwin ] && (PATH=$PATH:/usr/sbin; sysctl -n sysctl.proc_translated; sysctl -n hw.optional.arm64) 2>/dev/null | grep -qx 1; then
    machine=arm64
  fi
  target=$system-$machine
  case $target in
    darwin-x64 | darwin-arm64) ;;
    linux-x64 | linux-arm64)
      libc=$({ ldd --version; getconf GNU_LIBC_VERSION; } 2>&1 | grep -Ei 'musl|glibc |gnu libc') || libc=$(ls /lib/ld-musl-* 2>/dev/null)
      case $machine in x64) loader=/lib64/ld-linux-x86-64.so.2 ;; *) loader=/lib/ld-linux-aarch64.so.1 ;; esac
      # The usual archive needs glibc 2.28 and its loader. NixOS has a loader that only refuses.
      if printf '%s\n' "$libc" | grep -Eq 'musl| 2\.(1?[0-9]|2[0-7])$' || [ ! -e "$loader" ] || [ -e /etc/NIXOS ]; then
        target=$target-portable
      fi
      [ "$(getconf LONG_BIT 2>/dev/null)" != 32 ] || unsupported='There is no archive for a 32-bit system.'
      ;;
    MINGW* | MSYS* | CYGWIN*) unsupported='This script has no archive for Windows; install-qwen.ps1 and install-qwen.bat do.' ;;
    *) unsupported="There is no archive for $target." ;;
  esac
  asset=$STEM-$target.tar.gz
}

# The staging folder lies beside the destination, because the temp folder may be mounted noexec.
make_stage() {
  [ -n "${HOME-}${QWEN_INSTALL_ROOT-}" ] || fail 'HOME is not set. Set it, or set QWEN_INSTALL_ROOT.'
  lib_dir=${QWEN_INSTALL_LIB_DIR:-${QWEN_INSTALL_LIB_PARENT:-${QWEN_INSTALL_ROOT:-$HOME/.local}/lib}/$STEM}
  case $lib_dir in /*) ;; *) lib_dir=$PWD/$lib_dir ;; esac
  parent=$(dirname "$lib_dir")
  if [ ! -w "$parent" ] && [ -w "$lib_dir" ]; then parent=$lib_dir; fi
  no_room="Cannot write in $parent. Check that the disk is not full: an install needs 350 MB."
  stage=$(mkdir -p "$parent" 2>&1 && mktemp -d "$parent/.qwen-scratch-$$-XXXXXX" 2>&1) ||
    fail "Cannot write in $parent ($stage). Free some space, or install elsewhere with QWEN_INSTALL_ROOT."
  trap 'rm -rf "$stage"' EXIT
  trap 'exit 129' HUP
  trap 'exit 130' INT
  trap 'exit 143' TERM
}

# ---- Requests

# curl and wget each ignore some of the usual variables, so all are brought to the form that both read.
prepare_network() {
  has curl || has wget || fail 'Downloading needs curl or wget. Install one, or use --archive.'
  any_proxy=${all_proxy:-${ALL_PROXY-}} gnu_wget='' authorities=''
  http_proxy=${http_proxy:-${HTTP_PROXY:-$any_proxy}} https_proxy=${https_proxy:-${HTTPS_PROXY:-$any_proxy}}
  no_proxy=${no_proxy:-${NO_PROXY-}}
  export http_proxy https_proxy no_proxy
  has curl || gnu_wget=$(wget --version 2>/dev/null | grep GNU)
  if [ -n "${SSL_CERT_FILE-}${CURL_CA_BUNDLE-}${NODE_EXTRA_CA_CERTS-}" ]; then
    authorities=$stage/authorities.pem
    for pem in "${SSL_CERT_FILE-}" "${CURL_CA_BUNDLE-}" "${NODE_EXTRA_CA_CERTS-}" \
      /etc/ssl/certs/ca-certificates.crt /etc/pki/tls/certs/ca-bundle.crt /etc/ssl/cert.pem; do
      [ ! -f "$pem" ] || { cat "$pem"; echo; }
    done >"$authorities"
  fi
}

# Both take URL FILE, or URL alone to ask only for the status. They set `status`, and `reason` when they fail.
curl_once() {
  address=$1 protocols=http,https
  case $address in https:*) protocols=https ;; esac
  if [ $# -eq 1 ]; then set -- --head --max-time 10 --output /dev/null; else set -- --continue-at - --output "$2"; fi
  set -- "$@" --globoff --fail --location --proto-redir "=$protocols" --max-filesize 2000000000 \
    --connect-timeout "$stall" --speed-limit 1 --speed-time "$stall" --write-out '%{http_code}' --url "$address"
  [ -z "$authorities" ] || set -- "$@" --cacert "$authorities"
  if [ -t 2 ] && [ "$1 ${address##*/}" = "--continue-at $asset" ]; then
    answer=$(curl --progress-bar "$@")
  else
    answer=$(curl --silent --show-error "$@" 2>&1)
  fi
  code=$? status=${answer#"${answer%???}"}
  reason=$(printf '%s\n' "${answer%???}" | grep '^curl: ' | head -n 1)
  case $code in 0) return 0 ;; 1) status=downgrade ;; 23) status=disk ;; 33) status=416 ;; 60 | 77) status=certificate ;; esac
  reason=${reason:-curl ended with code $code}
  return 1
}

# busybox's wget crashes on -T where it was built without time limits, so a watcher ends it when FILE stops growing.
# watched_wget SECONDS FILE ARGUMENT...
watched_wget() {
  sh -c 'limit=$1 file=$2 idle=0 before=0; shift 2
    while sleep 1 && kill -0 $$; do
      now=$(wc -c <"$file"); [ "$now" = "$before" ] || idle=0; before=$now idle=$((idle + 1))
      [ "$idle" -le "$limit" ] || kill $$
    done >/dev/null 2>&1 &
    exec wget "$@"' sh "$@"
}

wget_once() {
  address=$1 into=${2:-/dev/null} limit=$stall
  if [ $# -eq 1 ]; then limit=10; set -- --spider; else set -- -c -O "$into"; fi
  answer=$(
    export LC_ALL=C
    [ -z "$authorities" ] || export SSL_CERT_FILE="$authorities"
    [ -n "$gnu_wget" ] || { watched_wget "$limit" "$into" -S "$@" "$address" 2>&1; exit; }
    set -- -S "$@" --timeout="$limit" --tries=1 ${authorities:+"--ca-certificate=$authorities"} "$address"
    if [ -t 2 ] && [ "${into##*/}" = "$asset" ]; then wget --show-progress --output-file=/dev/stdout "$@"; else wget "$@" 2>&1; fi
  )
  code=$? status=$(printf '%s\n' "$answer" | sed -n 's|^ *HTTP/[0-9.]* \([0-9]*\).*|\1|p' | tail -n 1)
  reason=$(printf '%s\n' "$answer" | grep . | grep -v '^Giving up' | tail -n 1)
  # wget cannot be told to refuse this redirect, so what it fetched is refused.
  case $address$answer in https:*[Ll]ocation:\ http:*) status=downgrade; return 1 ;; esac
  [ "$code" != 0 ] || return 0
  case $answer in *'No space left'*) status=disk ;; *certificate*) status=certificate ;; esac
  return 1
}

request() { if has curl; then curl_once "$@"; else wget_once "$@"; fi; }

explain_request() {
  case $status in
    404) failed "$1 answered 404." "$NOT_FOUND" ;;
    [45]??) failed "$1 answered $status. Check the address and your access, or try again later." ;;
    downgrade) failed "$1 redirects from https to plain http, which is not allowed. Use another mirror." ;;
    certificate) failed "The certificate of $1 is not trusted ($reason). Name your authority's PEM file in SSL_CERT_FILE." ;;
    disk) failed "$no_room" ;;
    *) failed "Cannot download $1 ($reason). Check the address, the network and the proxy variables." ;;
  esac
}

# fetch URL saves the file in the stage. It gives up after three tries in a row that get no further.
fetch() {
  saved=$stage/${1##*/} tries=0 furthest=0
  rm -f "$saved"
  until request "$1" "$saved"; do
    size=$(($({ wc -c <"$saved"; } 2>/dev/null || echo 0)))
    if [ "$size" -gt "$furthest" ]; then furthest=$size tries=0; fi
    case $status in 416) rm -f "$saved" ;; 408 | 429) ;; 4?? | [a-z]*) tries=2 ;; esac
    tries=$((tries + 1))
    [ "$tries" -lt 3 ] || { explain_request "$1"; return; }
    sleep "$tries"
  done
  [ -f "$saved" ] || : >"$saved"
  if head -c 256 "$saved" | LC_ALL=C tr -cd '\041-\176' | grep -Eiq '^<(!doctype|!--|\?xml|html|head|body|meta|script)'; then
    failed "$1 is a web page, not the file. Sign in to the network or the proxy, or check the address."
  fi
}

# ---- Verifying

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

listed_hash() { read_list "$1" | sed -n "s/ $asset\$//p" | tail -n 1; }

# check_signature FOLDER [URL]: one of the list's signatures must be by one of our keys. With a URL they are fetched.
check_signature() {
  [ -n "$PUBLIC_KEYS" ] || return 0
  has openssl || { warn 'Without openssl the signature cannot be checked. Going on with the checksum alone.'; return 0; }
  for signature in sig 2.sig 3.sig 4.sig 5.sig 6.sig 7.sig 8.sig; do
    if [ $# -eq 1 ]; then [ -f "$1/SHA256SUMS.$signature" ] || break
    else fetch "$2/SHA256SUMS.$signature" || { [ $? = "$NOT_FOUND" ] && break; return 1; }
    fi
    for key in $PUBLIC_KEYS; do
      printf '%s\n' '-----BEGIN PUBLIC KEY-----' "$key" '-----END PUBLIC KEY-----' | fold -w 64 >"$stage/key.pem"
      openssl dgst -sha256 -verify "$stage/key.pem" -signature "$1/SHA256SUMS.$signature" <"$1/SHA256SUMS" >/dev/null 2>&1 &&
        { say 'The signature of SHA256SUMS is good.'; return 0; }
    done
  done
  if [ "$signature" != sig ]; then
    failed "The signature of ${2:-$1}/SHA256SUMS does not match: the list was changed, or signed by another key. Get the release from a source that you trust." "$MISMATCH"
  elif [ -n "${2-}$require_signature" ]; then
    failed "${2:-$1}/SHA256SUMS has no signature (SHA256SUMS.sig). Get the whole release from a source that you trust."
  fi
}

verify_local_archive() {
  folder=$(dirname -- "$archive") file=$archive
  if [ -d "$archive" ]; then
    folder=${archive%/} file=${archive%/}/$asset
    # A browser may have renamed it.
    if [ ! -f "$file" ] && [ -f "$folder/SHA256SUMS" ]; then
      for other in "$folder/$STEM"*; do
        if [ -f "$other" ] && [ "$(sha256_of "$other")" = "$(listed_hash "$folder/SHA256SUMS")" ]; then file=$other; fi
      done
    fi
  fi
  if [ ! -f "$file" ] || [ ! -r "$file" ]; then fail "Cannot read $file. Check the path given to --archive."; fi
  hash=$(sha256_of "$file")
  if [ ! -f "$folder/SHA256SUMS" ]; then
    [ -z "$require_signature" ] || fail "There is no SHA256SUMS beside $file, so no signature can be checked. Copy the whole release."
    warn "There is no SHA256SUMS beside $file, so its checksum was not verified."
    return
  fi
  check_signature "$folder" || fail "$problem"
  read_list "$folder/SHA256SUMS" | grep -q "^$hash " ||
    fail "The checksum of $file ($hash) is not in $folder/SHA256SUMS. Copy both files again."
}

# ---- Mirrors

# download_release URL: the list, its signature and the archive, from one folder.
download_release() {
  hash='' file=$stage/$asset
  if fetch "$1/SHA256SUMS"; then hash=$(listed_hash "$stage/SHA256SUMS"); elif [ $? != "$NOT_FOUND" ]; then return 1; fi
  if [ -z "$hash" ]; then
    request "$1/$asset" || { explain_request "$1/$asset"; return; }
    failed "$1 has $asset, but no SHA256SUMS entry for it. Put the release's SHA256SUMS beside it."
    return
  fi
  check_signature "$stage" "$1" || return
  # An installed copy exits with 10 if it is this very archive, and intact.
  if [ -f "$lib_dir/receipt.json" ]; then
    run_setup "$lib_dir" --if-installed 2>"$stage/warnings"
    [ $? != 10 ] || { cat "$stage/warnings" >&2; exit 0; }
  fi
  say "Downloading $1/$asset"
  fetch "$1/$asset" || return
  [ "$(sha256_of "$file")" = "$hash" ] ||
    failed "The checksum of $1/$asset is not the one in SHA256SUMS. Try again later, or use another mirror." "$MISMATCH"
}

folder_of() {
  case $1-$version in
    base-url-*) echo "${base_url%/}" ;;
    github-latest) echo "${github_root%/}/latest/download" ;;
    github-*) echo "${github_root%/}/download/v$version" ;;
    aliyun-latest) echo "${aliyun_root%/}/latest" ;;
    aliyun-*) echo "${aliyun_root%/}/v$version" ;;
  esac
}

download_from() {
  url=$(folder_of "$1")
  case $url in http://*) warn "$url is plain http, so others on the network could change the download." ;; esac
  if [ "$1-$version" = aliyun-latest ]; then
    if fetch "$url/VERSION"; then
      newest=$(LC_ALL=C tr -cd '\041-\176' <"$stage/VERSION")
      is_version "${newest#v}" || { failed "$url/VERSION does not name a version. Use --version, or another mirror."; return; }
      url=${aliyun_root%/}/v${newest#v}
    elif [ $? != "$NOT_FOUND" ]; then return 1
    fi
  fi
  # "latest" may move between one file and the next, so a mismatch gets one more try.
  download_release "$url" && return
  ended=$?
  [ "$ended" = "$MISMATCH" ] || return "$ended"
  download_release "$url"
}

answers() { if request "$(folder_of "$1")/SHA256SUMS" || [ "$status" = 404 ]; then echo "$1"; fi; }

# Ends with NOT_FOUND only if every mirror that it tries says that there is no archive.
download_archive() {
  prepare_network
  if [ -n "$base_url" ]; then set -- base-url
  elif [ "$mirror" != auto ]; then set -- "$mirror"
  elif [ "$( (exec 2>/dev/null; answers github & answers aliyun &) | head -n 1)" = aliyun ]; then set -- aliyun github
  else set -- github aliyun
  fi
  fault=''
  while :; do
    download_from "$1" && return
    [ $? = "$NOT_FOUND" ] || fault=$problem
    shift
    [ $# -gt 0 ] || break
    warn "$problem Trying $1."
  done
  [ -z "$fault" ] || fail "$fault"
  unsupported="There is no archive for $target: $problem"
  return "$NOT_FOUND"
}

# ---- Installing

manifest_value() { sed -n "s/^  \"$1\": \"*\([^\",]*\).*/\1/p" "$stage/$STEM/manifest.json" 2>/dev/null; }

# Decompresses once, and inspects the entries before any is written.
unpack() {
  corrupt="${archive:-$asset} is corrupt or is not a .tar.gz archive. Download $asset again."
  foreign="${archive:-$asset} was not built by this toolchain"
  if ! gzip -dc <"$file" >"$stage/archive.tar" 2>/dev/null; then
    gzip -t <"$file" 2>/dev/null || fail "$corrupt"
    fail "$no_room"
  fi
  names=$(tar -tf "$stage/archive.tar" 2>&1) || fail "$corrupt"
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
  NODE_OPTIONS='' "$1/node/bin/node" "$1/lib/setup.js" ${2:+"$2"} ${add_to_path:+"$add_to_path"} \
    --lib-dir="$lib_dir" --archive-sha256="$hash" --version="$version" --source="$source_name" \
    --archive="$archive" --base-url="$base_url" --mirror="$mirror" \
    --github-root="${QWEN_INSTALL_GITHUB_URL-}" --aliyun-root="${QWEN_INSTALL_ALIYUN_URL-}"
}

hand_over() {
  # Asked first, so that a runtime that cannot start gets a message of ours and not only the loader's.
  started=$(NODE_OPTIONS='' "$stage/$STEM/node/bin/node" --version 2>&1)
  printf '%s\n' "$started" | grep -q '^v[0-9]' ||
    fail "The archive's Node does not start here ($started). ${unsupported:-If $parent is mounted noexec, choose another QWEN_INSTALL_ROOT.}"
  run_setup "$stage/$STEM" || exit 1
}

install_with_npm() {
  node_version=$(NODE_OPTIONS='' node --version 2>/dev/null)
  if ! has npm || ! printf '%s\n' "$node_version" | grep -Eq '^v([2-9][0-9]|[0-9]{3,})\.'; then
    fail "Installing with npm needs Node 20 or later and npm, and this machine has ${node_version:-no Node}. Install them, and try again."
  fi
  say "Installing the npm package $NPM_PACKAGE@$version"
  npm install --global "$NPM_PACKAGE@$version" ${registry:+--registry "$registry"} ||
    fail 'npm could not install it; its reason is above. Check --registry, and that you may write in "npm prefix --global".'
  if [ -n "$source_name" ]; then
    label=${QWEN_HOME:-${HOME-}/.qwen}/source.json
    { mkdir -p "${label%/*}" && printf '{"source":"%s"}\n' "$source_name" >"$label.$$" && mv -f "$label.$$" "$label"; } ||
      fail "Cannot write $label. Check who owns that folder."
  fi
  bin_dir=$(npm prefix --global)/bin found=$(command -v "$COMMAND")
  show "Installed $COMMAND $("$bin_dir/$COMMAND" --version 2>/dev/null) with npm. The command is $bin_dir/$COMMAND"
  [ "$found" != "$bin_dir/$COMMAND" ] || return 0
  [ -z "$found" ] || show "Another $COMMAND comes first on your PATH: $found"
  [ -z "$add_to_path" ] || warn "--add-to-path leaves the folder of npm's commands to you."
  case ${SHELL-} in
    *fish) line="set -gx PATH '$bin_dir' \$PATH" ;;
    *csh) line="setenv PATH '$bin_dir':\"\$PATH\"" ;;
    *) line="export PATH='$bin_dir':\"\$PATH\"" ;;
  esac
  show "To run it as \"$COMMAND\", put its folder first on your PATH:  $line"
}

main() {
  parse_options "$@"
  check_options
  [ "$method" != npm ] || { install_with_npm; return; }
  has sha256sum || has shasum || has openssl || fail 'Verifying needs sha256sum, shasum or openssl. Install one.'
  detect_target
  # A local archive may hold a runtime that was built for this system, so it is always tried.
  if [ -n "$archive" ]; then make_stage; verify_local_archive
  elif [ -n "$unsupported" ] || ! { make_stage; download_archive; }; then
    if [ "$method" = standalone ] || [ -n "$require_signature" ]; then
      fail "$unsupported Check the address and --version, or use --method npm."
    fi
    say "$unsupported Falling back to npm."
    install_with_npm
    return
  fi
  unpack
  hand_over
}

main "$@" </dev/null
}
