# Only upstream.url, or else datasets, is required. A value whose name ends in Secret refers to one key of a Secret that you
# make: {name: NAME, key: KEY}. The chart holds no secret itself.

upstream:
  # The SPARQL endpoint, such as http://fuseki:3030/data/query.
  url: ""
  # Where updates go, if the endpoint has a URL of its own for them.
  updateUrl: ""
  # auto, generic, jena, oxigraph or virtuoso.
  engine: auto
  # The most requests at the endpoint at once, from each replica.
  concurrency: 64
  # The proxy's own credentials: USER:PASSWORD, or the value of an Authorization header.
  authSecret: {}
  # Certificates (PEM) to trust instead of the system's.
  caSecret: {}

# Servers to mount under their own paths, as the configuration file lists them:
#   - mount: /books=http://fuseki:3030/books
#     cache-ttl: 24h
# For credentials, put a Secret into extraVolumes, and name its file in upstream-auth-file.
datasets: []
# Any other keys of the configuration file, such as client-rate: 10/s. They outweigh the values here that mean the same.
config: {}

# true or false. Left out, the proxy is read-only just where it has credentials of its own.
readOnly: null
corsOrigins: []
# The networks of your ingress controller or load balancer. Without them, all clients behind it count as one.
trustedProxies: []

cache:
  # 0s turns the cache off.
  ttl: 5m
  # What to make of the endpoint's caching headers: auto, obey or ignore. Empty leaves it to the proxy, which takes auto.
  headers: ""
  # The size of each replica's memory tier. The default is two fifths of resources.limits.memory.
  memory: ""
  # The default is NAMESPACE/RELEASE. Set it where releases in several clusters share one Redis.
  namespace: ""

redis:
  # An external Redis: redis://, rediss://, redis+cluster:// or redis+sentinel://. Either of these two
  # replaces the bundled one.
  url: ""
  urlSecret: {}
  # The password, for an external Redis or the bundled one.
  passwordSecret: {}
  caSecret: {}
  # One pod that keeps nothing on disk. While it restarts, the proxy goes past the cache.
  bundled:
    enabled: true
    image: redis:7.4-alpine
    # The pod's memory limit. Entries may fill three fifths of it.
    memory: 512Mi
    cpu: 100m

# Stored views, from one of these two. The pods notice a change without a restart.
views:
  existingConfigMap: ""
  # File names that end in .rq or .dl, each with its text.
  files: {}

admin:
  # The bearer token for POST /purge. Without it, nobody may purge.
  tokenSecret: {}

log:
  level: info
  format: json
  # A line on standard output for each request, with its query.
  access: false

tracing:
  # An OTLP collector, such as http://otel-collector:4318. Tracing is off without it.
  endpoint: ""
  # http/protobuf, http/json or grpc.
  protocol: http/protobuf
  # The share of new traces to record. A client's own decision is followed.
  sampleRatio: 0.01
  # Headers for the collector, as NAME=VALUE,NAME=VALUE.
  headersSecret: {}
  # Record the text of queries on spans.
  queryText: false

# After SIGTERM a pod takes requests for delaySeconds, while it is taken out of the load balancers, and then
# gives those in progress timeoutSeconds. The pod's grace period follows from the two.
drain:
  delaySeconds: 10
  timeoutSeconds: 25

# Further flags of "sparqlgate serve", such as --stale-if-error=1h, and the files that they name.
extraArgs: []
extraEnv: []
extraVolumes: []
extraVolumeMounts: []

# Build the image from deploy/Dockerfile and push it to your registry.
image:
  repository: sparqlgate
  # The default is the chart's appVersion. A digest replaces the tag.
  tag: ""
  digest: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []

replicaCount: 2
fullnameOverride: ""

# The memory request is the limit, unless you set it: a cache fills what it is given.
resources:
  requests:
    cpu: 250m
  limits:
    memory: 1Gi

podSecurityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  seccompProfile:
    type: RuntimeDefault
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]

serviceAccountName: ""
podAnnotations: {}
podLabels: {}
priorityClassName: ""
nodeSelector: {}
tolerations: []
affinity: {}
topologySpreadConstraints: []

# Only SPARQL clients' port is here. Probes and metrics are on the headless Service NAME-admin.
service:
  type: ClusterIP
  port: 8080
  annotations: {}

ingress:
  enabled: false
  className: ""
  hosts: []
  tlsSecretName: ""
  annotations: {}

autoscaling:
  enabled: false
  minReplicas: 2
  maxReplicas: 10
  targetCPUUtilizationPercentage: 70

podDisruptionBudget:
  enabled: false
  maxUnavailable: 1

networkPolicy:
  enabled: false
  # Peers that may send queries, and peers that may reach the admin port. Empty means the release's namespace.
  from: []
  adminFrom: []
  # Rules for the endpoint, an external Redis and the collector. With any, all else but DNS and the bundled
  # Redis is refused.
  egress: []

# These two need the Prometheus Operator.
serviceMonitor:
  enabled: false
  interval: 30s
  labels: {}
prometheusRule:
  enabled: false
  labels: {}

# A ConfigMap for Grafana's dashboard sidecar.
dashboard:
  enabled: false
  labels:
    grafana_dashboard: "1"
