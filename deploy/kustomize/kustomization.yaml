# Adds the proxy to an existing Deployment, and sends its Service's clients there:
#   kubectl apply -k deploy/kustomize
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - endpoint # Put your own manifests here.
patches:
  - path: sparqlgate.yaml
  - target: {kind: Service, name: endpoint}
    patch: |
      - {op: add, path: /spec/ports/0/targetPort, value: 8080}
images:
  - {name: sparqlgate, newName: sparqlgate, newTag: 0.2.0}
