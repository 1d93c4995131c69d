apiVersion: extensions.istio.io/v1alpha1
kind: WasmPlugin
metadata:
  name: rewright
  namespace: istio-system
  labels:
    app.kubernetes.io/managed-by: rewright
    app.kubernetes.io/instance: rewright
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
    guardRoutes: true
---
apiVersion: networking.istio.io/v1
kind: VirtualService
metadata:
  name: rewright
  namespace: istio-system
  labels:
    app.kubernetes.io/managed-by: rewright
    app.kubernetes.io/instance: rewright
spec:
  hosts:
  - tools.example.com
  gateways:
  - tools
  http:
  - name: rewright-missing
    match:
    - withoutHeaders:
        x-envoy-internal:
          exact: rewright
    directResponse:
      status: 503
  - match:
    - headers:
        x-envoy-internal:
          exact: rewright
        x-rewright-backend:
          exact: grafana
    route:
    - destination:
        host: grafana.istio-system.svc.cluster.local
        port:
          number: 3000
    headers:
      request:
        remove:
        - x-envoy-internal
  - match:
    - headers:
        x-envoy-internal:
          exact: rewright
        x-rewright-backend:
          exact: prometheus
    route:
    - destination:
        host: prometheus.istio-system.svc.cluster.local
        port:
          number: 9090
    headers:
      request:
        remove:
        - x-envoy-internal
---
apiVersion: networking.istio.io/v1
kind: DestinationRule
metadata:
  name: rewright-grafana-istio-system-svc-cluster-local-e0978429
  namespace: istio-system
  labels:
    app.kubernetes.io/managed-by: rewright
    app.kubernetes.io/instance: rewright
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
  labels:
    app.kubernetes.io/managed-by: rewright
    app.kubernetes.io/instance: rewright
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
---
apiVersion: networking.istio.io/v1
kind: Gateway
metadata:
  name: tools
  namespace: istio-system
  labels:
    app.kubernetes.io/managed-by: rewright
    app.kubernetes.io/instance: rewright
spec:
  selector:
    istio: ingressgateway
  servers:
  - port:
      number: 80
      name: http
      protocol: HTTP
    hosts:
    - "*"
---
apiVersion: networking.istio.io/v1alpha3
kind: EnvoyFilter
metadata:
  name: rewright-last-route
  namespace: istio-system
  labels:
    app.kubernetes.io/managed-by: rewright
    app.kubernetes.io/instance: rewright
spec:
  workloadSelector:
    labels:
      istio: ingressgateway
  configPatches:
  - applyTo: HTTP_ROUTE
    match:
      context: GATEWAY
    patch:
      operation: ADD
      value:
        name: rewright-last
        match:
          prefix: /
        direct_response:
          status: 404
