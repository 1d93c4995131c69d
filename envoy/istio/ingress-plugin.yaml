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
    - from: /dashboards
      to: /grafana/
      status: 302
    rules:
    - name: grafana
      match:
        hosts:
        - tools.example.com
        path:
          prefix: /grafana
      rewrite:
        prefix: /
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
