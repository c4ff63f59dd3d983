# From the root of the repository:
#
#   docker build -f configs/Dockerfile -t warmfront .
#   docker run -p 127.0.0.1:6379:6379 -v warmfront:/data -e WARMFRONT_REQUIREPASS=secret warmfront

FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -trimpath -ldflags="-s -w" -o /warmfront ./cmd/warmfront && mkdir /empty

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /warmfront /warmfront
COPY --from=build --chown=65532:65532 /empty /data
USER 65532:65532
VOLUME /data
# Published ports do not arrive on loopback, so protected mode refuses clients until a password is set.
ENV WARMFRONT_BIND="* -::*" WARMFRONT_DIR=/data
EXPOSE 6379
ENTRYPOINT ["/warmfront"]
CMD ["up"]
