# shellcheck shell=bash
# For the scripts that check a running proxy from outside.

# fetch URL CURL-OPTION...: prints the response, waiting up to a minute for the proxy and its backends to come up.
fetch() {
  curl --silent --include --noproxy '*' --max-time 60 --retry 60 --retry-delay 1 --retry-all-errors "$@" | tr -d '\r'
}

# expect WHAT RESPONSE LINE...: each LINE must be in RESPONSE, or with a leading ! must not be.
expect() {
  local what=$1 response=$2 line
  shift 2
  for line in "$@"; do
    if [[ $line == !* ]]; then ! grep -qxF "${line#!}" <<<"$response"; else grep -qxF "$line" <<<"$response"; fi ||
      die "$what: expected \"$line\" in:"$'\n'"$response"
  done
  echo "ok: $what"
}

free_port() { python3 -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])'; }
