# One Redis, with no failover. With a managed one, drop this file and change MODEWATCH_STORE.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: modewatch-redis
spec:
  serviceName: modewatch-redis
  replicas: 1
  selector:
    matchLabels: {app: modewatch-redis}
  template:
    metadata:
      labels: {app: modewatch-redis}
    spec:
      automountServiceAccountToken: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 999
        fsGroup: 999
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: redis
          image: redis:7.2-alpine
          args: [redis-server, --appendonly, "yes", --appendfsync, always, --maxmemory-policy, noeviction]
          ports:
            - {name: redis, containerPort: 6379}
          readinessProbe:
            exec: {command: [sh, -c, redis-cli ping | grep -q PONG]}
          resources:
            requests: {cpu: 250m, memory: 1Gi}
          volumeMounts:
            - {name: data, mountPath: /data}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 10Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: modewatch-redis
spec:
  selector: {app: modewatch-redis}
  ports:
    - {name: redis, port: 6379, targetPort: redis}
---
# This Redis has no password, so only the service may reach it.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: modewatch-redis
spec:
  podSelector:
    matchLabels: {app: modewatch-redis}
  ingress:
    - from:
        - podSelector:
            matchLabels: {app: modewatch}
