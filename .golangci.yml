version: "2"
run:
  timeout: 10m
linters:
  default: standard
  enable: [misspell, unconvert, unparam]
issues:
  max-same-issues: 0
