{{/* A quantity of memory, as the schema admits it, in whole MiB. */}}
{{- define "sparqlgate.mebibytes" -}}
{{- $unit := regexFind "[A-Za-z]+$" . }}
{{- $bytes := mulf (trimSuffix $unit .) (get (dict "M" 1e6 "G" 1e9 "Mi" 1048576 "Gi" 1073741824) $unit) }}
{{- divf $bytes 1048576 | int64 }}
{{- end }}

{{/* Not empty if the release runs a Redis of its own. */}}
{{- define "sparqlgate.bundlesRedis" -}}
{{- with .Values.redis }}{{ if and .bundled.enabled (not .url) (not .urlSecret) }}true{{ end }}{{ end }}
{{- end }}

{{/* What the schema cannot say, or could not say clearly. */}}
{{- define "sparqlgate.check" -}}
{{- $v := .Values }}
{{- if not (or $v.upstream.url $v.datasets $v.config.datasets $v.config.mount $v.config.upstream) }}
{{- $_ := required "set upstream.url to the SPARQL endpoint, or list datasets" "" }}
{{- end }}
{{- $limit := include "sparqlgate.mebibytes" $v.resources.limits.memory | int }}
{{- if lt $limit 64 }}
{{- fail "resources.limits.memory must be 64Mi at least" }}
{{- end }}
{{- if and $v.cache.memory (gt (mul 2 (include "sparqlgate.mebibytes" $v.cache.memory)) $limit) }}
{{- fail "cache.memory may be half of resources.limits.memory at most: requests in progress need the rest" }}
{{- end }}
{{- if and $v.resources.requests.memory (gt (include "sparqlgate.mebibytes" $v.resources.requests.memory | int) $limit) }}
{{- fail "resources.requests.memory is above resources.limits.memory" }}
{{- end }}
{{- if and $v.redis.url $v.redis.urlSecret }}
{{- fail "set redis.url or redis.urlSecret, not both" }}
{{- end }}
{{- if and $v.redis.caSecret (not $v.redis.urlSecret) (not (hasPrefix "rediss" $v.redis.url)) }}
{{- fail "redis.caSecret needs a redis.url that starts with rediss" }}
{{- end }}
{{- $shared := or $v.redis.url $v.redis.urlSecret $v.redis.bundled.enabled }}
{{- $several := or $v.autoscaling.enabled (gt (int $v.replicaCount) 1) }}
{{- if and $several (not $shared) (not $v.readOnly) (ne $v.cache.ttl "0s") }}
{{- fail "without Redis, an update would empty the cache of one replica only: give a Redis, or set readOnly=true or replicaCount=1" }}
{{- end }}
{{- if and $v.views.files $v.views.existingConfigMap }}
{{- fail "set views.files or views.existingConfigMap, not both" }}
{{- end }}
{{- if and $v.ingress.enabled (not $v.ingress.hosts) }}
{{- fail "ingress.enabled needs ingress.hosts" }}
{{- end }}
{{- if gt (int $v.autoscaling.minReplicas) (int $v.autoscaling.maxReplicas) }}
{{- fail "autoscaling.minReplicas is above autoscaling.maxReplicas" }}
{{- end }}
{{- end }}

{{/* The secrets that the proxy reads from files, each under the name of its flag. */}}
{{- define "sparqlgate.secretFiles" -}}
{{- $files := dict "upstream-auth-file" .Values.upstream.authSecret "upstream-ca" .Values.upstream.caSecret
    "redis-password-file" .Values.redis.passwordSecret "redis-ca" .Values.redis.caSecret }}
{{- range $flag, $secret := $files }}{{ if not $secret }}{{ $_ := unset $files $flag }}{{ end }}{{ end }}
{{- toYaml $files }}
{{- end }}

{{/* The flags, and the configuration file. A flag would outweigh the file, so one that the file also sets moves there. */}}
{{- define "sparqlgate.settings" -}}
{{- $v := .Values }}
{{- $memory := div (mul 2 (include "sparqlgate.mebibytes" $v.resources.limits.memory)) 5 }}
{{- with $v.cache.memory }}{{ $memory = include "sparqlgate.mebibytes" . }}{{ end }}
{{- $redis := $v.redis.url }}
{{- if include "sparqlgate.bundlesRedis" . }}{{ $redis = printf "redis://%s-redis:6379" (include "sparqlgate.name" .) }}{{ end }}
{{- $flags := dict
    "listen" ":8080"
    "admin-listen" ":9464"
    "upstream" $v.upstream.url
    "upstream-update" $v.upstream.updateUrl
    "upstream-concurrency" (int $v.upstream.concurrency)
    "engine" $v.upstream.engine
    "cors-origin" (join "," $v.corsOrigins)
    "trusted-proxy" (join "," $v.trustedProxies)
    "cache-ttl" $v.cache.ttl
    "cache-headers" $v.cache.headers
    "cache-memory" (print $memory "MiB")
    "cache-namespace" ($v.cache.namespace | default (print .Release.Namespace "/" .Release.Name))
    "redis" $redis
    "drain-delay" (printf "%ds" (int $v.drain.delaySeconds))
    "drain-timeout" (printf "%ds" (int $v.drain.timeoutSeconds))
    "access-log" (ternary "-" "" $v.log.access)
    "trace-query-text" $v.tracing.queryText
    "log-level" $v.log.level
    "log-format" $v.log.format }}
{{- if kindIs "bool" $v.readOnly }}{{ $_ := set $flags "read-only" (toString $v.readOnly) }}{{ end }}
{{- if or $v.views.files $v.views.existingConfigMap }}{{ $_ := set $flags "views" "/etc/sparqlgate/views" }}{{ end }}
{{- range $flag, $_ := include "sparqlgate.secretFiles" . | fromYaml }}
{{- $_ := set $flags $flag (print "/etc/sparqlgate/secrets/" $flag) }}
{{- end }}
{{- $file := deepCopy $v.config }}
{{- with concat ($file.datasets | default list) $v.datasets }}{{ $_ := set $file "datasets" . }}{{ end }}
{{- $given := dict }}
{{- range $file.datasets }}{{ range keys . }}{{ $_ := set $given . true }}{{ end }}{{ end }}
{{- range $flag, $value := $flags }}
{{- $_ := set $flags $flag (toString $value) }}
{{- if or (not $value) (hasKey $file $flag) }}{{ $_ := unset $flags $flag }}
{{- else if hasKey $given $flag }}{{ $_ := set $file $flag $value }}{{ $_ := unset $flags $flag }}{{ end }}
{{- end }}
{{- if $file }}{{ $_ := set $flags "config" "/etc/sparqlgate/config/sparqlgate.yaml" }}{{ end }}
{{- dict "flags" $flags "file" $file | toJson }}
{{- end }}

{{- define "sparqlgate.args" -}}
- serve
{{- range $flag, $value := (include "sparqlgate.settings" . | fromYaml).flags }}
- {{ print "--" $flag "=" $value | toJson }}
{{- end }}
{{- range .Values.extraArgs }}
- {{ toJson . }}
{{- end }}
{{- end }}

{{- define "sparqlgate.env" -}}
{{- $v := .Values -}}
# The proxy lowers this to nine tenths of the container's limit.
- name: GOMEMLIMIT
  valueFrom: {resourceFieldRef: {resource: limits.memory, divisor: "1"}}
{{- $secrets := dict "SPARQLGATE_REDIS" $v.redis.urlSecret "SPARQLGATE_ADMIN_TOKEN" $v.admin.tokenSecret
    "OTEL_EXPORTER_OTLP_HEADERS" $v.tracing.headersSecret }}
{{- range $name, $secret := $secrets }}{{ if $secret }}
- name: {{ $name }}
  valueFrom: {secretKeyRef: {{ toJson $secret }}}
{{- end }}{{ end }}
{{- if $v.tracing.endpoint }}
- name: POD_NAME
  valueFrom: {fieldRef: {fieldPath: metadata.name}}
- name: OTEL_SERVICE_NAME
  value: {{ include "sparqlgate.name" . | quote }}
- name: OTEL_RESOURCE_ATTRIBUTES
  value: k8s.namespace.name={{ .Release.Namespace }},k8s.pod.name=$(POD_NAME)
- name: OTEL_EXPORTER_OTLP_ENDPOINT
  value: {{ $v.tracing.endpoint | quote }}
- name: OTEL_EXPORTER_OTLP_PROTOCOL
  value: {{ $v.tracing.protocol }}
- name: OTEL_TRACES_SAMPLER
  value: parentbased_traceidratio
- name: OTEL_TRACES_SAMPLER_ARG
  value: {{ $v.tracing.sampleRatio | toString | quote }}
{{- end }}
{{- end }}
