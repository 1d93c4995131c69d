# The rules in sidecar-plugin.yaml. After a change, write that again in this folder:
# rewright istio sidecar-rules.yaml --image oci://registry.example.com/rewright:0.1.0 -n default --selector app=orders --sidecar > sidecar-plugin.yaml
request:
  headers:
  # The claim is there if a RequestAuthentication has verified a token. Otherwise the header is removed.
  - {set: x-user, value: "${auth.sub}"}

rules:
- name: old-api
  match: {path: {template: "/v1/order/{id}"}}
  rewrite: {path: "/v2/orders/${id}"}

tests:
- url: /v1/order/7
  auth: {sub: user-1}
  expect: {path: /v2/orders/7, headers: {x-user: user-1}}
