# docker build -t laglq .
# docker run --rm -v "$PWD/examples:/data:ro" laglq dare dare.json
# docker run --rm --entrypoint laglq-bench laglq -test.bench DARE/family=random

# Both must be the same release of Debian.
ARG BUILD_IMAGE=golang:1.26-bookworm
ARG RUNTIME_IMAGE=debian:bookworm-slim

FROM ${BUILD_IMAGE} AS build
ARG GOPROXY
RUN apt-get update \
 && apt-get install -y --no-install-recommends gcc libc6-dev make pkg-config libopenblas-dev liblapacke-dev
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
# Position-independent executables share their compiled packages with the library.
ENV GOFLAGS=-buildmode=pie
RUN make install TAGS=lapacke DESTDIR=/out \
 && go test -tags lapacke -c -o /out/usr/local/bin/laglq-bench ./bench

FROM ${RUNTIME_IMAGE}
RUN apt-get update \
 && apt-get install -y --no-install-recommends libopenblas0-pthread liblapacke \
 && rm -rf /var/lib/apt/lists/* \
 && useradd --uid 10001 --no-create-home laglq \
 && install -d -o laglq /data
COPY --from=build /out/ /
RUN ldconfig
USER 10001
WORKDIR /data
ENTRYPOINT ["laglq"]
CMD ["--help"]
