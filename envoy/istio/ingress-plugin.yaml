apiVersion: extensions.istio.io/v1alpha1
kind: WasmPlugin
metadata:
  name: rewright
  namespace: istio-system
spec:
  selector:
    matchLabels:
      istio: ingressgateway
  phase: AUTHZ
  url: oci://registry.example.com/rewright:0.1.0
  failStrategy: FAIL_RELOAD
  pluginConfig:
    redirects:
    - host: tools.example.com
      from: /dashboards
      to: /grafana/
      status: 302
    rules:
    - name: grafana
      match:
        hosts:
        - tools.example.com
      mount: /grafana
      backend: grafana
    - name: prometheus
      match:
        hosts:
        - tools.example.com
        path:
          prefix: /prometheus
      rewrite:
        prefix: /
      backend: prometheus
    backends:
      grafana:
        url: http://grafana:3000
        sticky:
          by:
          - ${cookie.grafana_session}
      prometheus:
        url: http://prometheus:9090
        connectTimeoutMs: 1000
---
apiVersion: networking.istio.io/v1
kind: VirtualService
metadata:
  name: rewright
  namespace: istio-system
spec:
  hosts:
  - tools.example.com
  gateways:
  - tools
  http:
  - match:
    - headers:
        x-rewright-backend:
          exact: grafana
    route:
    - destination:
        host: grafana.istio-system.svc.cluster.local
        port:
          number: 3000
  - match:
    - headers:
        x-rewright-backend:
          exact: prometheus
    route:
    - destination:
        host: prometheus.istio-system.svc.cluster.local
        port:
          number: 9090
---
apiVersion: networking.istio.io/v1
kind: DestinationRule
metadata:
  name: rewright-grafana-istio-system-svc-cluster-local-e0978429
  namespace: istio-system
spec:
  host: grafana.istio-system.svc.cluster.local
  exportTo:
  - '.'
  trafficPolicy:
    portLevelSettings:
    - port:
        number: 3000
      loadBalancer:
        consistentHash:
          httpHeaderName: x-rewright-hash
---
apiVersion: networking.istio.io/v1
kind: DestinationRule
metadata:
  name: rewright-prometheus-istio-system-svc-cluster-local-cf6e4139
  namespace: istio-system
spec:
  host: prometheus.istio-system.svc.cluster.local
  exportTo:
  - '.'
  trafficPolicy:
    portLevelSettings:
    - port:
        number: 9090
      connectionPool:
        tcp:
          connectTimeout: 1s
