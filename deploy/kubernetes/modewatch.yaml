apiVersion: apps/v1
kind: Deployment
metadata:
  name: modewatch
spec:
  replicas: 3
  selector:
    matchLabels: {app: modewatch}
  template:
    metadata:
      labels: {app: modewatch}
    spec:
      # Or the Service below would set MODEWATCH_PORT to "tcp://...", and the service would not start.
      enableServiceLinks: false
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 35 # 5 to leave the Service, and up to 20 to drain
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app: modewatch}
      initContainers:
        # The image's compiled kernels, to a folder that may be written: Numba reads from no other.
        - name: kernels
          image: modewatch
          command: [cp, -R, /var/cache/modewatch/., /kernels]
          volumeMounts:
            - {name: kernels, mountPath: /kernels}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
      containers:
        - name: modewatch
          image: modewatch
          env:
            - {name: MODEWATCH_STORE, value: "redis://modewatch-redis:6379"}
            - name: MODEWATCH_TOKEN
              valueFrom:
                secretKeyRef: {name: modewatch, key: token}
          ports:
            - {name: http, containerPort: 8000}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 60
          livenessProbe: # not /readyz: a restart would not bring the store back
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          lifecycle:
            preStop:
              exec: {command: [sleep, "5"]}
          resources:
            requests: {cpu: 500m, memory: 512Mi}
            limits: {memory: 2Gi}
          volumeMounts:
            - {name: kernels, mountPath: /var/cache/modewatch}
            - {name: tmp, mountPath: /tmp}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
      volumes:
        - {name: kernels, emptyDir: {}}
        - {name: tmp, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata:
  name: modewatch
spec:
  selector: {app: modewatch}
  sessionAffinity: ClientIP # a sender's streams stay in one replica's cache
  ports:
    - {name: http, port: 8000, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: modewatch
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: modewatch}
