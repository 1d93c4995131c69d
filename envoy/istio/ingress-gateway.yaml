# The Gateway of the routes in ingress-plugin.yaml. Their Services are those of Istio's Grafana and Prometheus addons.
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
