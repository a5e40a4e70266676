# Change the names of the Deployment and of its container, and the two URLs.
# If its pods share one store, add --redis and --cache-namespace, so that each hears of the others' updates.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: endpoint
spec:
  template:
    metadata:
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
    spec:
      terminationGracePeriodSeconds: 60
      containers:
        - name: endpoint
          lifecycle:
            # Stay up for the proxy's --drain-delay and --drain-timeout. The hook needs Kubernetes 1.30.
            preStop:
              sleep: {seconds: 35}
        - name: sparqlgate
          image: sparqlgate:0.2.0
          args:
            - serve
            - --upstream=http://127.0.0.1:7878/query
            - --upstream-update=http://127.0.0.1:7878/update
            - --mount=/=http://127.0.0.1:7878
            - --listen=:8080
            - --admin-listen=:9464
            - --cache-memory=200MiB
            - --log-format=json
            - --drain-delay=10s
            - --drain-timeout=25s
          env:
            - name: GOMEMLIMIT # The proxy lowers it to nine tenths.
              valueFrom: {resourceFieldRef: {resource: limits.memory}}
            - name: OTEL_EXPORTER_OTLP_ENDPOINT # Your collector. Remove it to turn tracing off.
              value: http://otel-collector:4318
            - name: OTEL_TRACES_SAMPLER
              value: parentbased_traceidratio
            - name: OTEL_TRACES_SAMPLER_ARG
              value: "0.01"
          ports:
            - {name: sparqlgate, containerPort: 8080}
            - {name: metrics, containerPort: 9464}
          # No probe depends on the endpoint.
          startupProbe:
            httpGet: {path: /healthz, port: 9464}
            periodSeconds: 1
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: 9464}
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: {path: /readyz, port: 9464}
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {memory: 512Mi}
          securityContext:
            runAsNonRoot: true
            runAsUser: 65532
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
            seccompProfile: {type: RuntimeDefault}
