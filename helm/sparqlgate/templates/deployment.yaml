{{- include "sparqlgate.check" . }}
{{- $v := .Values }}
{{- $views := $v.views.existingConfigMap }}
{{- if $v.views.files }}{{ $views = print (include "sparqlgate.name" .) "-views" }}{{ end }}
{{- $secrets := include "sparqlgate.secretFiles" . | fromYaml }}
{{- $config := (include "sparqlgate.settings" . | fromYaml).file }}
{{- $annotations := deepCopy $v.podAnnotations }}
{{- /* Nothing in a pod sends SIGHUP, so a new file replaces the pods. */}}
{{- if $config }}{{ $_ := set $annotations "checksum/config" (toJson $config | sha256sum) }}{{ end }}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "sparqlgate.metadata" (list . "proxy" "") | nindent 2 }}
spec:
  {{- if not $v.autoscaling.enabled }}
  replicas: {{ int $v.replicaCount }}
  {{- end }}
  strategy:
    type: RollingUpdate
    rollingUpdate: {maxUnavailable: 0, maxSurge: 25%}
  selector:
    matchLabels:
      {{- include "sparqlgate.selector" (list . "proxy") | nindent 6 }}
  template:
    metadata:
      labels:
        {{- merge (include "sparqlgate.labels" (list . "proxy") | fromYaml) $v.podLabels | toYaml | nindent 8 }}
      {{- with $annotations }}
      annotations:
        {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      automountServiceAccountToken: false
      # A Service named sparqlgate would put SPARQLGATE_ variables into the pod, where they stand for flags.
      enableServiceLinks: false
      terminationGracePeriodSeconds: {{ add $v.drain.delaySeconds $v.drain.timeoutSeconds 5 }}
      securityContext:
        {{- toYaml $v.podSecurityContext | nindent 8 }}
      {{- range $field := list "serviceAccountName" "priorityClassName" "imagePullSecrets" "nodeSelector" "tolerations" "affinity" "topologySpreadConstraints" }}
      {{- with get $v $field }}
      {{- dict $field . | toYaml | nindent 6 }}
      {{- end }}
      {{- end }}
      containers:
        - name: sparqlgate
          image: {{ include "sparqlgate.image" . | quote }}
          imagePullPolicy: {{ $v.image.pullPolicy }}
          args:
            {{- include "sparqlgate.args" . | nindent 12 }}
          env:
            {{- /* Server-side apply refuses a name that is listed twice, so extraEnv replaces ours. */}}
            {{- $given := dict }}
            {{- range $v.extraEnv }}{{ $_ := set $given .name true }}{{ end }}
            {{- $env := list }}
            {{- range include "sparqlgate.env" . | fromYamlArray }}
            {{- if not (hasKey $given .name) }}{{ $env = append $env . }}{{ end }}
            {{- end }}
            {{- concat $env $v.extraEnv | toYaml | nindent 12 }}
          ports:
            - {name: http, containerPort: 8080}
            - {name: admin, containerPort: 9464}
          startupProbe:
            httpGet: {path: /healthz, port: admin}
            periodSeconds: 1
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: admin}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: admin}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            {{- merge (deepCopy $v.resources) (dict "requests" (dict "memory" $v.resources.limits.memory)) | toYaml | nindent 12 }}
          securityContext:
            {{- toYaml $v.securityContext | nindent 12 }}
          {{- if or $config $views $secrets $v.extraVolumeMounts }}
          volumeMounts:
            {{- if $config }}
            - {name: config, mountPath: /etc/sparqlgate/config, readOnly: true}
            {{- end }}
            {{- if $views }}
            - {name: views, mountPath: /etc/sparqlgate/views, readOnly: true}
            {{- end }}
            {{- if $secrets }}
            - {name: secrets, mountPath: /etc/sparqlgate/secrets, readOnly: true}
            {{- end }}
            {{- with $v.extraVolumeMounts }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          {{- end }}
      {{- if or $config $views $secrets $v.extraVolumes }}
      volumes:
        {{- if $config }}
        - name: config
          configMap: {name: {{ print (include "sparqlgate.name" .) "-config" | quote }}}
        {{- end }}
        {{- if $views }}
        - name: views
          configMap: {name: {{ quote $views }}}
        {{- end }}
        {{- if $secrets }}
        - name: secrets
          projected:
            sources:
              {{- range $file, $secret := $secrets }}
              - secret:
                  name: {{ quote $secret.name }}
                  items: [{key: {{ quote $secret.key }}, path: {{ $file }}}]
              {{- end }}
        {{- end }}
        {{- with $v.extraVolumes }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
      {{- end }}
