{{- with (include "sparqlgate.settings" . | fromYaml).file }}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "sparqlgate.metadata" (list $ "proxy" "-config") | nindent 2 }}
data:
  {{- /* JSON is YAML, and spells a large number without an exponent. */}}
  sparqlgate.yaml: |
    {{- toPrettyJson . | nindent 4 }}
{{- end }}
