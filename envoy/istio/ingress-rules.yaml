# The rules in ingress-plugin.yaml. After a change, write that again in this folder:
# rewright istio ingress-rules.yaml --image oci://registry.example.com/rewright:0.1.0 -n istio-system > ingress-plugin.yaml
redirects:
- {from: /dashboards, to: /grafana/, status: 302}

rules:
- name: grafana
  match: {hosts: [tools.example.com], path: {prefix: /grafana}}
  rewrite: {prefix: /}
  backend: grafana
- name: prometheus
  match: {hosts: [tools.example.com], path: {prefix: /prometheus}}
  rewrite: {prefix: /}
  backend: prometheus

tests:
- url: http://tools.example.com/prometheus/
  reply: {status: 302, headers: {location: /query}}
  expect: {backend: prometheus, path: /, location: /prometheus/query}
