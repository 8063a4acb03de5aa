apiVersion: v2
name: firesteel
description: A Kubernetes operator for Apache Spark that creates and scales the executors itself
type: application
version: 0.2.0
appVersion: 0.2.0
kubeVersion: ">=1.29.0-0"
keywords: [spark, operator, autoscaling]
