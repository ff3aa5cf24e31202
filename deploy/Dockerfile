# Build from the top of the repository:
#   docker build -f deploy/Dockerfile --build-arg VERSION=v0.1.0 -t simrank:v0.1.0 .
FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETOS TARGETARCH VERSION=dev
RUN mkdir -p /out/data \
    && CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH GOFLAGS=-trimpath \
    go build -ldflags "-s -w -X main.version=$VERSION" -o /out/simrank ./cmd/simrank

FROM gcr.io/distroless/static-debian12:nonroot
COPY --from=build /out/simrank /usr/local/bin/simrank
# A new volume mounted on /data takes this folder's owner.
COPY --from=build --chown=65532:65532 /out/data /data
USER 65532:65532
ENTRYPOINT ["/usr/local/bin/simrank"]
CMD ["--help"]
