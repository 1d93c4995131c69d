# Envoy with the module in front of two backends. After scripts/build:
#   docker compose -f envoy/docker-compose.yaml up
#   curl -i http://127.0.0.1:10000/wiki/account
x-echo: &echo
  image: ${ENVOY_IMAGE:-envoyproxy/envoy:v1.40.0}
  command: [envoy, -c, /etc/envoy/echo.yaml, --concurrency, "1", --log-level, error, --disable-hot-restart]
  volumes:
  - ./echo.yaml:/etc/envoy/echo.yaml:ro

services:
  envoy:
    image: ${ENVOY_IMAGE:-envoyproxy/envoy:v1.40.0}
    command: [envoy, -c, /etc/envoy/envoy.yaml, --concurrency, "2", --log-level, warn, --disable-hot-restart]
    volumes:
    - ./compose/envoy.yaml:/etc/envoy/envoy.yaml:ro
    - ../target/rewright.wasm:/etc/envoy/rewright.wasm:ro
    ports:
    - 127.0.0.1:${PORT-10000}:10000
    depends_on: [wiki, shop]
  wiki:
    <<: *echo
    environment: {ECHO_NAME: wiki}
  shop:
    <<: *echo
    environment: {ECHO_NAME: shop}
