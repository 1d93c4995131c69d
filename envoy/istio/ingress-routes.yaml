# Both applications are rewritten to /, so their routes match the backend's name and not the path.
apiVersion: networking.istio.io/v1
kind: Gateway
metadata:
  name: tools
  namespace: istio-system
spec:
  selector:
    istio: ingressgateway
  servers:
  - port: {number: 80, name: http, protocol: HTTP}
    hosts: [tools.example.com]
---
apiVersion: networking.istio.io/v1
kind: VirtualService
metadata:
  name: tools
  namespace: istio-system
spec:
  hosts: [tools.example.com]
  gateways: [tools]
  http:
  - match:
    - headers:
        x-rewright-backend: {exact: grafana}
    route:
    - destination: {host: grafana.istio-system.svc.cluster.local, port: {number: 3000}}
  - match:
    - headers:
        x-rewright-backend: {exact: prometheus}
    route:
    - destination: {host: prometheus.istio-system.svc.cluster.local, port: {number: 9090}}
