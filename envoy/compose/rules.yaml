# The rules of docker-compose.yaml. After a change, write envoy.yaml again in this folder:
# rewright envoy rules.yaml --listen 0.0.0.0:10000 --module /etc/envoy/rewright.wasm --yaml > envoy.yaml
redirects:
- {from: /summer, to: /shop/sale}

rules:
- name: wiki
  match: {path: {prefix: /wiki}}
  rewrite: {prefix: /, host: "wiki:10001"}
  backend: wiki
- name: shop
  match: {path: {prefix: /shop}}
  rewrite: {prefix: /, host: "shop:10001"}
  request:
    headers: [{set: x-channel, value: web}, {remove: x-debug}]
    query: [{remove: utm}, {default: currency, value: eur}]
  backend: shop

backends:
  wiki: {url: "http://wiki:10001"}
  shop: {url: "http://shop:10001"}
