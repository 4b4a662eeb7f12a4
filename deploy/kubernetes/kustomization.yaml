# kubectl create secret generic modewatch --from-literal=token=choose-one
# kubectl apply -k deploy/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [modewatch.yaml, redis.yaml]
images:
  - name: modewatch
    newName: registry.example.com/modewatch # where you pushed the image that the Dockerfile builds
    newTag: 0.1.0
