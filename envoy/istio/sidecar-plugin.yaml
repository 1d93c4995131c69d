apiVersion: extensions.istio.io/v1alpha1
kind: WasmPlugin
metadata:
  name: rewright
  namespace: default
  labels:
    app.kubernetes.io/managed-by: rewright
    app.kubernetes.io/instance: rewright
spec:
  selector:
    matchLabels:
      app: orders
  phase: AUTHZ
  match:
  - mode: SERVER
  url: oci://registry.example.com/rewright:0.1.0
  failStrategy: FAIL_RELOAD
  pluginConfig:
    request:
      headers:
      - set: x-user
        value: ${auth.sub}
    rules:
    - name: old-api
      match:
        path:
          template: /v1/order/{id}
      rewrite:
        path: /v2/orders/${id}
