# A starting point. Try: rewright serve rules.yaml --backend http://127.0.0.1:3000
redirects:
- {from: /summer, to: /sale}

rules:
- name: grafana
  mount: /grafana

tests:
- url: /summer
  expect: {status: 301, location: /sale}
- url: /grafana/account
  reply: {status: 302, headers: {location: /login}}
  expect: {path: /account, location: /grafana/login}
