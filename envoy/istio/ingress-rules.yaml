# The rules in ingress-plugin.yaml. After a change, write that again in this folder:
# rewright istio ingress-rules.yaml --image oci://registry.example.com/rewright:0.1.0 -n istio-system --routes virtual-service --gateway tools --write-gateway > ingress-plugin.yaml
redirects:
- {host: tools.example.com, from: /dashboards, to: /grafana/, status: 302}

rules:
- name: grafana
  match: {hosts: [tools.example.com]}
  mount: /grafana
  backend: grafana
- name: prometheus
  match: {hosts: [tools.example.com], path: {prefix: /prometheus}}
  rewrite: {prefix: /}
  backend: prometheus

backends:
  grafana: {url: "http://grafana:3000", sticky: {by: ["${cookie.grafana_session}"]}}
  prometheus: {url: "http://prometheus:9090", connectTimeoutMs: 1000}

tests:
- url: http://tools.example.com/prometheus/
  reply: {status: 302, headers: {location: /query}}
  expect: {backend: prometheus, path: /, location: /prometheus/query}
