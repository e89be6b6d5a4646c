FROM --platform=$BUILDPLATFORM golang:1.26-alpine AS build
WORKDIR /src
COPY go.mod go.sum ./
COPY cmd cmd
COPY internal internal
COPY migrations migrations
ARG TARGETOS TARGETARCH VERSION
RUN --mount=type=cache,target=/go/pkg/mod --mount=type=cache,target=/root/.cache/go-build \
    CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH \
    go build -trimpath -ldflags "-s -w -X main.version=$VERSION" -o /gateway ./cmd/gateway

# Alpine rather than scratch: `tutor k8s exec` needs a shell, and the health check wget.
FROM alpine:3.22
COPY --from=build /gateway /usr/local/bin/gateway
USER 65532:65532
ENV GATEWAY_PROXY_LISTEN=:8080 GATEWAY_ADMIN_LISTEN=:8081 GATEWAY_OPS_LISTEN=:9090
EXPOSE 8080 8081
HEALTHCHECK CMD ["wget", "-q", "-Y", "off", "-O", "/dev/null", "http://127.0.0.1:9090/healthz"]
ENTRYPOINT ["gateway"]
CMD ["serve"]
