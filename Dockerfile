FROM rust:1.95-bookworm AS build
WORKDIR /src
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/src/target \
    cargo build --release --locked && cp target/release/cutwatch /usr/local/bin/

FROM debian:12.11-slim
# The certificates are for Kafka and a Schema Registry over TLS; curl is for the health check.
RUN apt-get update \
    && apt-get install -y --no-install-recommends ca-certificates curl \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --no-create-home cutwatch \
    && install -d -o cutwatch -g cutwatch /data
COPY --from=build /usr/local/bin/cutwatch /usr/local/bin/
USER 10001
ENV CUTWATCH_DATA_DIR=/data CUTWATCH_LISTEN=0.0.0.0:7420
VOLUME /data
EXPOSE 7420
HEALTHCHECK --interval=10s --start-period=60s CMD ["curl", "-fsS", "http://127.0.0.1:7420/healthz"]
ENTRYPOINT ["cutwatch"]
CMD ["run"]
