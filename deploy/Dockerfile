# From the root of the repository:
#   docker build -f deploy/Dockerfile --build-arg VERSION=0.2.0 -t sparqlgate:0.2.0 .
FROM --platform=$BUILDPLATFORM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG TARGETOS TARGETARCH VERSION
RUN CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH \
    go build -trimpath -ldflags "-s -w -X main.release=$VERSION" -o /sparqlgate ./cmd/sparqlgate

# The proxy writes no file, so it needs only the roots of trust.
FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /sparqlgate /sparqlgate
COPY LICENSE NOTICE /
USER 65532:65532
ENV SPARQLGATE_LISTEN=:8080 SPARQLGATE_ADMIN_LISTEN=:9464
EXPOSE 8080 9464
HEALTHCHECK --interval=10s --timeout=6s CMD ["/sparqlgate", "health"]
ENTRYPOINT ["/sparqlgate"]
CMD ["serve"]
