#!/bin/sh
# Usage, from the checkout: dist.sh OUTPUT VERSION OS/ARCH...
set -eu
mkdir -p "$1"
out=$(cd "$1" && pwd)
version=$2
shift 2
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 1' INT TERM

for platform; do
  name=course-access-gateway_${version}_${platform%/*}_${platform#*/}
  mkdir -p "$work/$name/deploy"
  CGO_ENABLED=0 GOOS=${platform%/*} GOARCH=${platform#*/} \
    go build -ldflags "-s -w -X main.version=$version" -o "$work/$name/gateway" ./cmd/gateway
  cp -R LICENSE README.md configs docs "$work/$name/"
  cp -R deploy/monitoring deploy/nginx deploy/systemd "$work/$name/deploy/"
  COPYFILE_DISABLE=1 tar -C "$work" -czf "$work/$name.tar.gz" "$name"
done

cd "$work"
if command -v sha256sum >/dev/null; then sha256sum -- *.tar.gz; else shasum -a 256 -- *.tar.gz; fi >SHA256SUMS
mv -- *.tar.gz SHA256SUMS "$out/"
cat "$out/SHA256SUMS"
